import { span, t } from "./words.js";

export const $ = (selector, within = document) => within.querySelector(selector);
export const given = (id) => JSON.parse(document.getElementById(id).textContent);
export const may = (right) => document.body.dataset.rights.includes(right);

/** Strings become text nodes, so a name can never be read as markup. */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

export function button(className, action, ...children) {
  const node = Object.assign(element("button", className, ...children), { type: "button" });
  // The second half of a double click could land on the row that has moved up.
  node.addEventListener("click", (event) => event.detail > 1 || action());
  return node;
}

export const link = (href, text) => Object.assign(element("a", "", text), { href });

/** Writes only on a change, so that screen readers do not repeat themselves. */
export function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
  if (node.hidden !== !text) node.hidden = !text;
}

let serverAheadMs = 0;
export const setServerTime = (time) => (serverAheadMs = Date.parse(time) - Date.now());
export const secondsSince = (time) => (Date.now() + serverAheadMs - Date.parse(time)) / 1000;
export const age = (time) => (time ? t("{time} ago", { time: span(secondsSince(time)) }) : t("never"));

const shown = new WeakMap();

/** Rebuilds a row only if its values changed, so that focus and clicks survive a refresh. */
export function showRows(parent, rows, build) {
  rows.forEach(({ time, ...values }, place) => {
    const key = JSON.stringify(values);
    if (shown.get(parent.children[place] ?? parent) !== key) {
      const row = build(values);
      shown.set(row, key);
      parent.children[place] ? parent.children[place].replaceWith(row) : parent.append(row);
    }
    const clock = $(".age", parent.children[place]);
    if (clock) say(clock, age(time));
  });
  while (parent.children.length > rows.length) parent.lastElementChild.remove();
}

/** A POST if there is a body. An error has `refused` set if the server said no. */
export async function ask(url, { body, headers = {}, limitMs = 15000 } = {}) {
  const response = await fetch(url, {
    method: body ? "POST" : "GET",
    headers: { Accept: "application/json", "Content-Type": "application/json", "X-CSRFToken": document.body.dataset.csrf, ...headers },
    body: body instanceof Uint8Array ? body : body && JSON.stringify(body),
    signal: AbortSignal.timeout(limitMs),
  });
  if (response.status === 204) return null;
  if (response.ok && response.headers.get("Content-Type").startsWith("image")) return response.blob();
  const answer = await response.json();
  if (response.ok) return answer;
  const reason = typeof answer.detail === "string" ? answer.detail : t("Error {status}.", { status: response.status });
  throw Object.assign(new Error(response.status === 401 ? t("Sign in again.") : reason), { refused: true, status: response.status });
}

export const post = (path, body, headers) => ask(`/api/v1${path}`, { body, headers });
export const reason = (error) => (error.refused ? error.message : t("No answer from the server. Try again."));
