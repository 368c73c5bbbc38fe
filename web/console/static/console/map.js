// The map: terrain, buildings and region outlines as its base, and a mark for each unit.
import { newMap, onPoint } from "../pages/basemap.js";
import { age, button, element, link } from "../pages/common.js";
import { Outlines } from "../pages/outlines.js";
import { t } from "../pages/words.js";
import { Crowd } from "./crowd.js";
import { CONDITIONS, isRelay, linkState, linksOf, mainsState } from "./rows.js";

const MOST_MARKERS = 300; // in view; more would make the map stutter

export const map = newMap("map");
map.createPane("backdrops").style.zIndex = 350;
const backdrops = L.layerGroup().addTo(map);
const outlines = new Outlines(map);
const crowd = new Crowd(map);
const markers = new Map();
let framed = false;
let units = new Map();
let chosen = new Set();
let marking = { takes: () => false };
map.on("moveend", drawUnits);
addEventListener("theme", drawUnits);
onPoint(map, (latlng) => clicked(latlng, crowd.unitAt(latlng)));

/** `takes` gets each click, and says whether it has used it. `pick` adds a siren to the area. */
export const setMarking = (takes, pick) => (marking = { takes, pick });

function clicked(latlng, unit) {
  if (!marking.takes(latlng, unit) && unit) showOnMap(unit);
}

function describe(unit) {
  const battery = unit.battery_percent == null ? t("unknown") : `${unit.battery_percent} %`;
  const lines = [
    [CONDITIONS[unit.condition], unit.model].filter(Boolean).join(" · "),
    ...unit.faults,
    t("Mains {mains} · battery {battery}", { mains: mainsState(unit.mains), battery }),
    t("Heard {when}", { when: age(unit.heard_at) }),
    linksOf(unit).map(linkState).join(" · "),
    ...(isRelay(unit) ? [t("A plain relay: it cannot check signatures, and nobody hears its motor")] : []),
  ];
  const pick = marking.pick ? button("", () => (marking.pick([unit.name]), map.closePopup()), t("Add to the area")) : "";
  const more = element("div", "line", link(`/sirens/${unit.id}`, t("Its page")), pick);
  return element("div", "", element("strong", "", unit.name), ...lines.map((line) => element("div", "", line)), more);
}

export function drawLayout(view, pictures) {
  units = view.units;
  for (const marker of markers.values()) marker.remove();
  markers.clear();
  backdrops.clearLayers();
  for (const { name, version, bounds } of pictures) {
    L.imageOverlay(`/backdrops/${name}?v=${version}`, bounds, { pane: "backdrops", className: "backdrop" }).addTo(backdrops);
  }
  outlines.draw(view.regions);
  const bounds = L.latLngBounds([...units.values()].map((unit) => [unit.lat, unit.lon]));
  // A town's sirens would be a speck on the map of its country.
  if (!(outlines.many && units.size)) bounds.extend(outlines.layers.getBounds());
  if (!framed && bounds.isValid()) {
    map.fitBounds(bounds, { paddingTopLeft: [30, 50], paddingBottomRight: [30, 60], maxZoom: 15, animate: false });
    framed = true;
  }
  drawUnits();
}

export function drawUnits() {
  const bounds = map.getBounds().pad(0.25);
  const near = [...units.values()].filter((unit) => units.size <= MOST_MARKERS || bounds.contains([unit.lat, unit.lon]));
  const marked = new Set(near.length > MOST_MARKERS ? [] : near);
  crowd.paint(marked.size ? [] : near, bounds, chosen);
  for (const [id, marker] of markers) if (!marked.has(units.get(id))) marker.remove(), markers.delete(id);
  for (const unit of marked) {
    if (!markers.has(unit.id)) {
      const icon = L.divIcon({ className: "unit", iconSize: [24, 24], html: element("i", "mark") });
      const marker = L.marker([unit.lat, unit.lon], { icon, keyboard: false });
      markers.set(unit.id, marker.on("click", ({ latlng }) => clicked(latlng, unit)).addTo(map));
    }
    const node = markers.get(unit.id).getElement();
    const title = `${unit.name}: ${CONDITIONS[unit.condition]}`;
    node.classList.toggle("chosen", chosen.has(unit.name));
    if (node.title === title) continue;
    node.title = title;
    node.firstChild.className = `mark ${unit.condition}`;
    markers.get(unit.id).setZIndexOffset(unit.condition === "ready" ? 0 : 1000);
  }
}

export const drawSelection = (regionIds) => outlines.choose(regionIds);

export function showOnMap(unit) {
  map.panInside([unit.lat, unit.lon], { padding: [60, 60] });
  map.openPopup(describe(unit), [unit.lat, unit.lon]);
}

export function drawChosenUnits(names) {
  if (!names.length && !chosen.size) return;
  chosen = new Set(names);
  drawUnits();
}
