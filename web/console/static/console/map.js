// The map: region outlines as its base, and a mark for each unit.
import { age, element, isRelay, linksOf } from "./common.js";
import { Outlines } from "./outlines.js";

export const WORDS = {
  disabled: "Cannot sound",
  offline: "Offline",
  attention: "Needs attention",
  sounding: "Sounding",
  ready: "Ready",
};
const CROWD = 300;
const CROWDED_BELOW_ZOOM = 9;

export const map = L.map("map", { attributionControl: false, zoomSnap: 0.1, maxZoom: 18 }).setView([0, 0], 2);
L.control.scale({ imperial: false, position: "topright" }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
const layers = L.featureGroup().addTo(map);
const outlines = new Outlines(map);
const markers = new Map();
let framed = false;
let units = new Map();
let takesClick = () => false;
map.on("zoomend", sizeMarks);

function describe(unit) {
  const mains = { true: "on", false: "off" }[unit.mains] ?? "unknown";
  const battery = unit.battery_percent == null ? "unknown" : `${unit.battery_percent} %`;
  const lines = [
    [WORDS[unit.condition], unit.model].filter(Boolean).join(" · "),
    ...unit.faults.map((fault) => fault.description),
    `Mains ${mains} · battery ${battery}`,
    `Heard ${age(unit.heard_at)}`,
    linksOf(unit).map(([name, up]) => `${name} ${up ? "up" : "down"}`).join(" · "),
    ...(isRelay(unit) ? ["A plain relay: it cannot check signatures, and nobody hears its motor"] : []),
  ];
  return element("div", "", element("strong", "", unit.name), ...lines.map((line) => element("div", "", line)));
}

export function drawLayout(view) {
  units = view.units;
  layers.clearLayers();
  markers.clear();
  outlines.draw(view.regions);
  for (const unit of units.values()) {
    const icon = L.divIcon({ className: "unit", iconSize: [24, 24], html: element("i", "mark") });
    const marker = L.marker([unit.lat, unit.lon], { icon, keyboard: false });
    marker.on("click", () => takesClick(unit) || showOnMap(unit));
    markers.set(unit.id, marker.addTo(layers));
  }
  // A town's sirens would be a speck on the map of its country.
  const bounds = outlines.many && units.size ? layers.getBounds() : layers.getBounds().extend(outlines.layers.getBounds());
  if (!framed && bounds.isValid()) {
    map.fitBounds(bounds, { paddingTopLeft: [30, 30], paddingBottomRight: [30, 70], maxZoom: 15, animate: false });
    framed = true;
  }
  sizeMarks();
}

function sizeMarks() {
  map.getContainer().classList.toggle("crowded", units.size > CROWD && map.getZoom() < CROWDED_BELOW_ZOOM);
}

export function drawUnits(view) {
  for (const [id, marker] of markers) {
    const unit = view.units.get(id);
    const node = marker.getElement();
    const title = `${unit.name}: ${WORDS[unit.condition]}`;
    if (node.title === title) continue;
    node.title = title;
    node.firstChild.className = `mark ${unit.condition}`;
    marker.setZIndexOffset(unit.condition === "ready" ? 0 : 1000);
  }
}

export function drawSelection(regionIds) {
  outlines.choose(regionIds);
}

export function showOnMap(unit) {
  map.panInside([unit.lat, unit.lon], { padding: [60, 60] });
  map.openPopup(describe(units.get(unit.id)), [unit.lat, unit.lon]);
}

/** The handler returns whether it has used the click. */
export function onUnitClick(handler) {
  takesClick = handler;
}

export function drawChosenUnits(names) {
  const chosen = new Set(names);
  for (const [id, marker] of markers) marker.getElement().classList.toggle("chosen", chosen.has(units.get(id).name));
}
