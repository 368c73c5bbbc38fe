// Follows the server's events and hands them to the parts of the page.
import { $ } from "../pages/common.js";
import { alsoLostWhen } from "../pages/watch.js";
import { byName } from "../pages/words.js";
import { showActivations } from "./activations.js";
import { showAlarms } from "./alarms.js";
import { takeChoices } from "./choices.js";
import { showHealth } from "./health.js";
import { showGateways } from "./links.js";
import { drawLayout, drawSelection, drawUnits, showOnMap } from "./map.js";
import { setUpOrder, showOrder, showRegions } from "./order.js";
import { showPeople } from "./people.js";
import { showProposals } from "./proposals.js";
import { showRegionStates } from "./regions.js";
import { showSites } from "./sites.js";
import { showTroubles } from "./troubles.js";
import { takeVoiceChoices } from "./voice.js";

const SILENT_AFTER_MS = 6000;
// With Alt, by the key's place, which is the same on a Ukrainian keyboard.
const SHORTCUTS = { KeyA: () => $("#find"), KeyS: () => $("#activations .stop:not([hidden])") ?? $("#sounding") };
const view = { regions: [], units: new Map(), alarms: { items: [], count: 0 }, activations: [], proposals: [], sites: [] };
view.showOnMap = (name) => {
  showOnMap([...view.units.values()].find((unit) => unit.name === name));
  $(".leaflet-popup-content a").focus();
};
let source, layoutText, choicesText;
let heardAt = performance.now();
let openedAt = 0;

function condition(unit) {
  if (!unit.online) return "offline";
  if (!unit.ready) return "disabled";
  if (unit.sounding) return "sounding";
  return unit.faults.length ? "attention" : "ready";
}

function takeLayout({ regions, units, backdrops }) {
  view.regions = regions;
  units.sort((a, b) => byName(a.name, b.name));
  view.units = new Map(units.map((u) => [u.id, { faults: [], condition: "offline", ...view.units.get(u.id), ...u, point: null }]));
  $("#first-steps").hidden = units.length > 0;
  drawLayout(view, backdrops);
  showRegions();
  showTroubles(view);
}

/** `units` are only those that have changed. */
function takeState({ units, ...rest }) {
  Object.assign(view, rest);
  let looksDifferent = false;
  for (const health of units) {
    const unit = view.units.get(health.id);
    if (!unit) continue;
    Object.assign(unit, health);
    looksDifferent ||= unit.condition !== condition(unit);
    unit.condition = condition(unit);
  }
  if (looksDifferent) drawUnits();
  showRegionStates(view);
  showOrder();
  refresh();
}

function refresh() {
  showActivations(view);
  showProposals(view);
  showSites(view);
  showAlarms(view);
  showHealth(view);
}

function listen() {
  source?.close();
  // A browser holds six connections to a server. Streams in hidden tabs would leave none for Stop.
  if (document.hidden) return;
  source = new EventSource("/events");
  openedAt = performance.now();
  source.addEventListener("layout", ({ data }) => {
    // Every reconnection brings it again, and redrawing a country would hold up the dispatcher.
    if (data !== layoutText) takeLayout(JSON.parse(data));
    layoutText = data;
  });
  source.addEventListener("choices", ({ data }) => {
    if (data !== choicesText) for (const take of [takeChoices, takeVoiceChoices]) take(JSON.parse(data));
    choicesText = data;
  });
  source.addEventListener("state", (event) => takeState(JSON.parse(event.data)));
  source.addEventListener("people", (event) => showPeople(view, JSON.parse(event.data)));
  source.addEventListener("gateways", (event) => showGateways(JSON.parse(event.data)));
  source.addEventListener("tick", () => (heardAt = performance.now()));
}

setUpOrder(view, drawSelection);
listen();
alsoLostWhen(() => !document.hidden && performance.now() - heardAt > SILENT_AFTER_MS);
document.addEventListener("visibilitychange", () => {
  heardAt = performance.now();
  listen();
});
$("#to-stop")?.addEventListener("click", (event) => (event.preventDefault(), SHORTCUTS.KeyS().focus()));
addEventListener("keydown", (event) => {
  if (!event.altKey || event.ctrlKey || !SHORTCUTS[event.code]) return;
  event.preventDefault();
  SHORTCUTS[event.code]().focus();
});
setInterval(() => {
  if (performance.now() - Math.max(heardAt, openedAt) > SILENT_AFTER_MS) listen();
  refresh();
}, 1000);
