// Follows the server's events and hands them to the parts of the page.
import { showActivations } from "./activations.js";
import { showAlarms } from "./alarms.js";
import { takeChoices } from "./choices.js";
import { $, plural, say, setServerTime } from "./common.js";
import { showHealth } from "./health.js";
import { showGateways } from "./links.js";
import { drawLayout, drawSelection, drawUnits } from "./map.js";
import { setUpOrder, showOrder, showRegions } from "./order.js";
import { showPeople } from "./people.js";
import { showTroubles } from "./troubles.js";

const LOST_AFTER_MS = 6000;
const alarms = { items: [], waiting: [], count: 0, lamp: "off" };
const view = { regions: [], units: new Map(), faults: [], alarms, activations: [], ready: true };
let source, layoutText, choicesText;
let heardAt = performance.now();
let openedAt = 0;
let broken = false;

function condition(unit) {
  if (!unit.online) return "offline";
  if (!unit.ready) return "disabled";
  if (unit.sounding) return "sounding";
  return unit.faults.length ? "attention" : "ready";
}

function takeLayout({ regions, units }) {
  view.regions = regions;
  view.units = new Map(units.map((u) => [u.id, { faults: [], condition: "offline", ...view.units.get(u.id), ...u }]));
  drawLayout(view);
  showRegions();
  showTroubles(view);
  drawUnits(view);
}

function takeState({ units, ...rest }) {
  Object.assign(view, rest);
  const faults = Map.groupBy(view.faults, (fault) => fault.unit);
  for (const health of units) {
    const unit = view.units.get(health.id);
    if (!unit) continue;
    Object.assign(unit, health, { faults: faults.get(unit.name) ?? [] });
    unit.condition = condition(unit);
  }
  const all = [...view.units.values()];
  const simulated = all.filter((unit) => unit.simulated).length;
  const ready = `${all.filter((unit) => unit.ready).length} of ${plural(all.length, "siren")} ready`;
  say($("#readiness"), simulated ? `${ready} · ${simulated} simulated` : ready);
  drawUnits(view);
  showOrder();
  refresh();
}

function refresh() {
  const lost = broken || performance.now() - heardAt > LOST_AFTER_MS;
  let warning = "";
  if (lost) warning = "The server is not answering. What you see is out of date.";
  else if (!view.ready) warning = "Orders may not get through: the dispatch worker or the broker is down.";
  say($("#banner"), warning);
  say($("#link"), warning ? "Link down" : "Link up");
  document.body.classList.toggle("stale", Boolean(warning));
  showActivations(view);
  showAlarms(view, Boolean(warning));
  showHealth(view);
}

function listen() {
  source?.close();
  source = new EventSource("/events");
  openedAt = performance.now();
  source.addEventListener("layout", ({ data }) => {
    // Every reconnection brings it again, and redrawing a country would hold up the dispatcher.
    if (data !== layoutText) takeLayout(JSON.parse(data));
    layoutText = data;
  });
  source.addEventListener("choices", ({ data }) => {
    if (data !== choicesText) takeChoices(JSON.parse(data));
    choicesText = data;
  });
  source.addEventListener("state", (event) => takeState(JSON.parse(event.data)));
  source.addEventListener("people", (event) => showPeople(view, JSON.parse(event.data)));
  source.addEventListener("gateways", (event) => showGateways(JSON.parse(event.data)));
  source.addEventListener("tick", (event) => {
    setServerTime(JSON.parse(event.data));
    heardAt = performance.now();
    broken = false;
  });
  source.addEventListener("error", async () => {
    // A stream also ends in the normal course of things, so ask what is wrong.
    const page = await fetch("/", { method: "HEAD" }).catch(() => null);
    if (page?.redirected) location.reload();
    broken = !page?.ok;
  });
}

setUpOrder(view, drawSelection);
listen();
setInterval(() => {
  if (performance.now() - Math.max(heardAt, openedAt) > LOST_AFTER_MS) listen();
  refresh();
}, 1000);
