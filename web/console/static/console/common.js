export const $ = (selector, within = document) => within.querySelector(selector);

/** Strings become text nodes, so a name can never be read as markup. */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Writes only on a change, so that screen readers do not repeat themselves. */
export function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
  node.hidden = !text;
}

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const figure = (count) => count?.toLocaleString("en") ?? "unknown";

const LINKS = { mqtt: "MQTT", lora: "LoRa", tasmota: "Tasmota", shelly: "Shelly" };
/** Pairs of a link's name and whether it is up. */
export const linksOf = (unit) => unit.links.split("+").map((link) => [LINKS[link], link === "lora" ? unit.lora_up : unit.mqtt_up]);
export const isRelay = (unit) => ["tasmota", "shelly"].includes(unit.links);

export const titles = new Map();
export const signalTitle = (name) => titles.get(name) ?? name;

export function listed(names, most = 3) {
  const rest = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + rest;
}

let serverAheadMs = 0;
export const setServerTime = (time) => (serverAheadMs = Date.parse(time) - Date.now());
export const secondsSince = (time) => (Date.now() + serverAheadMs - Date.parse(time)) / 1000;

export function span(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, name] = units.find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.max(0, Math.floor(seconds / size))} ${name}`;
}

export const age = (time) => (time ? `${span(secondsSince(time))} ago` : "never");

/** Resolves to the answer's body. An error has `refused` set if the server said no. */
export async function post(path, body, headers = {}) {
  const response = await fetch(`/api/v1${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-CSRFToken": document.body.dataset.csrf, ...headers },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(15000),
  });
  const answer = await response.json();
  if (response.ok) return answer;
  const reason = typeof answer.detail === "string" ? answer.detail : `Error ${response.status}.`;
  throw Object.assign(new Error(response.status === 401 ? "Sign in again." : reason), { refused: true });
}
