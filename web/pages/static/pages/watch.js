// The strip on every page. It asks each second, since a browser holds only six streams to a server.
import { $, ask, button, element, may, post, reason, say, setServerTime, showRows } from "./common.js";
import { isBlocked, sound } from "./sounder.js";
import { listed, locale, modeTitle, number, share, sirens, t } from "./words.js";

const EVERY_MS = 1000;
const LOST_AFTER_MS = 4000;
const title = document.title;
const noticed = new Set(); // requests for approval, and proposals, that have stopped sounding
const answered = new Set(); // likewise sites in alarm
let status = { ready: true, lamp: "off", waiting: [], standing: [], proposals: [], sites: [] };
let heardAt = performance.now();
let askedAt = -Infinity;
let asking = false;
let lossAccepted = false;
let behind = () => false;

/** A page with a stream of its own says here when that has fallen silent. */
export const alsoLostWhen = (test) => (behind = test);

export async function look() {
  if (asking) return;
  [asking, askedAt] = [true, performance.now()];
  try {
    status = await ask("/status", { limitMs: LOST_AFTER_MS });
    heardAt = performance.now();
    setServerTime(status.now);
    showFigures(status);
    if ($("#standing")) showRows($("#standing"), [...status.sites, ...status.standing, ...status.proposals], (row) => (row.site ? alarmed(row) : row.mode ? standing(row) : proposed(row)));
  } catch (error) {
    if (error.status === 401) location.reload();
  }
  asking = false;
  showLamp();
}

function gauge(node, troubles, well) {
  say(node, troubles.filter(Boolean).join(" · ") || well);
  node.classList.toggle("short", troubles.some(Boolean));
}

function showFigures({ people: { people, covered, warnable, stale }, units }) {
  const figures = { warnable, people, share: share(warnable, people) + (stale ? `, ${t("stale")}` : "") };
  say($("#people"), people ? t("{warnable} of {people} people can be warned ({share})", figures) : t("People who can be warned: unknown"));
  say($("#unwarned"), warnable < covered ? `${t("{people} lost to faults", { people: covered - warnable })} · ` : "");
  const ready = t("{ready} of {count} siren ready|{ready} of {count} sirens ready", { ready: units.fit, count: units.total });
  say($("#readiness"), units.pretended ? `${ready} · ${t("{n} simulated", { n: units.pretended })}` : ready);
  const powered = units.on_mains ? t("{n} on mains", { n: units.on_mains }) : t("unknown");
  gauge($("#power"), [units.no_mains && t("{n} without mains", { n: units.no_mains })], powered);
  const down = [units.offline && t("{n} offline", { n: units.offline }), units.one_link && t("{n} on one link", { n: units.one_link })];
  gauge($("#links"), down, units.total ? t("all up") : number(null));
}

function showLamp() {
  let warning = "";
  if (performance.now() - heardAt > LOST_AFTER_MS || behind()) warning = t("The server is not answering. What you see is out of date.");
  else if (!status.ready) warning = t("Orders may not get through: the dispatch worker or the broker is down.");
  say($("#banner"), warning);
  say($("#link"), warning ? t("Link down") : t("Link up"));
  document.body.classList.toggle("stale", Boolean(warning));

  // The server cannot announce its own loss, so the page latches that by itself.
  lossAccepted &&= Boolean(warning);
  const lossCalls = Boolean(warning) && !lossAccepted;
  const { lamp, waiting } = status;
  const approves = status.standing.some(({ id, pending, actor }) => pending && actor !== document.body.dataset.user && !noticed.has(id));
  const answers = status.proposals.some(({ id }) => !noticed.has(`proposal ${id}`));
  for (const site of answered) if (!status.sites.some((each) => each.site === site)) answered.delete(site);
  const detected = status.sites.some(({ site }) => !answered.has(site));
  const asks = may("dispatch") && ((detected && t("Alarm at a site")) || (answers && t("Sounding is proposed")) || (approves && t("Approval asked for")));
  const live = status.standing.some(({ mode }) => mode === "live");
  say($("title"), [warning && t("Link down"), asks, live && modeTitle("live"), title].filter(Boolean).join(" · "));
  const state = lamp === "flashing" || lossCalls || asks ? "flashing" : warning ? "steady" : lamp;
  const toAccept = t("{count} fault to accept|{count} faults to accept", { count: waiting.length });
  const listens = may("maintain") || document.body.classList.contains("console");
  if ($("#lamp").className !== state) $("#lamp").className = state;
  say($("#lamp span"), state === "off" ? t("No fault") : asks || (waiting.length ? toAccept : t("Fault")));
  // "Accept" must never be read as approving an alert.
  const accept = (may("maintain") && waiting.length) || lossCalls ? (asks ? t("Accept the faults") : t("Accept all")) : asks ? t("Silence the sounder") : "";
  say($("#accept"), accept);
  sound((lamp === "flashing" && may("maintain")) || (lossCalls && listens) || asks);
  $("#muted").hidden = !may("maintain") || !isBlocked() || !(state === "flashing" || document.body.classList.contains("console"));
}

function standing({ id, mode, signal, message, pending, places, units }) {
  const notice = Object.assign(element("span", "lost"), { role: "alert" });
  const stop = () => post(`/activations/${id}/stop`, {}).then(look, (error) => say(notice, reason(error)));
  const parts = [pending && t("waits for approval"), listed(places), sirens(units), message && t("message “{name}”", { name: message })];
  const what = element("a", "", element("b", "", `${modeTitle(mode)} · ${signal}`), ` ${parts.filter(Boolean).join(" · ")}`);
  what.href = "/";
  return element("li", mode, what, notice, may("dispatch") ? button("stop", stop, pending ? t("Cancel") : t("Stop")) : "");
}

function alarmed({ name, confirms_at }) {
  const timer = confirms_at && t("evacuates at {time}", { time: new Date(confirms_at).toLocaleTimeString(locale) });
  const what = element("a", "", element("b", "", t("Alarm at a site")), ` ${[name, timer].filter(Boolean).join(" · ")}`);
  what.href = "/";
  return element("li", "proposed", what);
}

function proposed({ title, place, units }) {
  const what = element("a", "", element("b", "", t("Proposed: {scenario}", { scenario: title })), ` ${[place, sirens(units)].filter(Boolean).join(" · ")}`);
  what.href = "/";
  return element("li", "proposed", what);
}

$("#accept").addEventListener("click", () => {
  lossAccepted = true;
  for (const { id } of status.standing) noticed.add(id);
  for (const { id } of status.proposals) noticed.add(`proposal ${id}`);
  for (const { site } of status.sites) answered.add(site);
  // If this fails the lamp goes on flashing, which says so.
  if (may("maintain") && status.waiting.length) post("/alarms/accept", { ids: status.waiting }).then(look, () => {});
  showLamp();
});

new Worker(new URL("pulse.js", import.meta.url)).addEventListener("message", () => {
  if (performance.now() - askedAt >= EVERY_MS - 100) look();
  say($("#clock"), new Date().toLocaleTimeString(locale));
  showLamp();
});
look();
