// A card for each site: its zones' stages and countdowns. What starts a sound takes two presses.
import { $, element, may, post, reason, say, secondsSince } from "../pages/common.js";
import { t } from "../pages/words.js";
import { signalTitle } from "./choices.js";

const UNCONFIRMED = ["announcement", "waiting"];
const SOUNDING = ["announcement", "confirmed", "sweep", "false-alarm"];
const CHANGED_MS = 1000;
const cards = new Map();

/** A button whose `offer` gives its words, its question if it needs a second press, and its request. */
function control(card, className) {
  const node = Object.assign(element("button", className), { type: "button" });
  let offered = null;
  let armed = false;
  let changedAt = -Infinity;
  const show = () => {
    say(node, (armed ? offered?.question : offered?.label) ?? "");
    node.classList.toggle("armed", armed);
  };
  node.offer = (next) => {
    if (offered && JSON.stringify(next?.request) !== JSON.stringify(offered.request)) {
      // It means something else now, and a press on its way was meant for what it was.
      [armed, changedAt] = [false, performance.now()];
      node.blur();
    }
    offered = next || null;
    node.disabled = !offered?.request || performance.now() - changedAt < CHANGED_MS;
    show();
  };
  node.addEventListener("blur", () => ((armed = false), show()));
  node.addEventListener("click", (event) => {
    if (event.detail > 1) return;
    armed = Boolean(offered.question) && !armed;
    node.focus();
    show();
    if (!armed) post(...offered.request).then(() => "", reason).then((text) => say($(".notice", card), text));
  });
  return node;
}

function newCard(site) {
  const card = $("#site").content.firstElementChild.cloneNode(true);
  const rows = site.zones.map(({ name }) => element("li", "", element("b", "", name), element("span", "stage"), element("span", "timer"), may("dispatch") ? control(card, "") : ""));
  $("ul", card).append(...rows);
  if (!may("dispatch")) return card;
  $(".first", card).append(control(card, "confirm"), control(card, "false-alarm"));
  $(".rest", card).append(...["all-zones", "reset", "earthquake", ...site.detectors.map(() => "trip")].map((name) => control(card, name)));
  return card;
}

function countdown({ confirms_at, overridden_by }, held) {
  const left = confirms_at && Math.max(0, Math.ceil(-secondsSince(confirms_at)));
  const time = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
  const timer = confirms_at && (held && !left ? t("evacuates once the speech ends") : t("evacuates in {time}", { time }));
  return [timer, overridden_by && t("heard now: {signal}", { signal: signalTitle(overridden_by) })].filter(Boolean).join("\n");
}

function fill(card, site) {
  const { zones, alarmed } = site;
  const offer = (action, label, question, zone) => ({ label, question, request: [`/sites/${encodeURIComponent(site.code)}/actions`, { action, zones: zone ? [zone.code] : [] }] });
  const active = zones.some(({ stage, overridden_by }) => stage !== "quiet" || overridden_by === "earthquake");
  if (active && !card.classList.contains("active")) card.open = true;
  card.classList.toggle("active", active);
  card.classList.toggle("alarmed", alarmed);
  say($("summary b", card), site.name);
  say($("summary span", card), alarmed ? t("In alarm") : active ? "" : t("Quiet"));
  zones.forEach((zone, place) => {
    const row = $("ul", card).children[place];
    row.className = zone.stage;
    say($(".stage", row), [zone.title, zone.tripped.join(", ")].filter(Boolean).join(" · "));
    say($(".timer", row), countdown(zone, site.held));
    $("button", row)?.offer(SOUNDING.includes(zone.stage) ? offer("silence", t("Silence"), "", zone) : offer("confirm", t("Evacuate…"), t("Evacuate {name}, live", zone), zone));
  });
  say($(".still", card), site.still.length && !alarmed ? t("Still in alarm, and so unable to trip again: {names}", { names: site.still.join(", ") }) : "");
  if (!may("dispatch")) return;
  const any = (stages) => zones.some(({ stage }) => stages.includes(stage));
  const confirm = offer("confirm", any(UNCONFIRMED) ? t("Confirm…") : t("The message again…"), t("Evacuate the zones in alarm, live"));
  // It keeps its place all through an alarm, so that False alarm never moves under the pointer.
  $(".confirm", card).offer(alarmed && (any([...UNCONFIRMED, "sweep", "silenced"]) ? confirm : { label: t("Confirmed alarm") }));
  $(".all-zones", card).offer(site.whole && any(["quiet", "false-alarm", "silenced", ...UNCONFIRMED]) && offer("all-zones", t("All zones…"), t("Evacuate all zones, live")));
  $("button.false-alarm", card).offer(alarmed && offer("false-alarm", t("False alarm")));
  $(".reset", card).offer(alarmed && offer("reset", t("Reset…"), t("End the alarm with no message")));
  $(".earthquake", card).offer(offer("earthquake", t("Earthquake…"), t("Warn of an earthquake, live")));
  card.querySelectorAll(".trip").forEach((node, place) => {
    const name = site.detectors[place];
    node.offer({ label: t("Trip {name} (simulated)", { name }), request: [`/simulator/detectors/${name}`, {}] });
  });
}

export function showSites({ sites }) {
  const key = (site) => JSON.stringify([site.code, site.zones.map(({ code, name }) => [code, name]), site.detectors]);
  const wanted = new Set(sites.map(key));
  for (const [id, card] of cards) {
    if (wanted.has(id)) continue;
    card.remove();
    cards.delete(id);
  }
  sites.forEach((site, place) => {
    if (!cards.has(key(site))) cards.set(key(site), newCard(site));
    const card = cards.get(key(site));
    fill(card, site);
    if ($("#sites").children[place] !== card) $("#sites").insertBefore(card, $("#sites").children[place] ?? null);
  });
}
