// The map: region outlines as its base, and a mark for each unit.
import { age, element } from "./common.js";

export const WORDS = {
  disabled: "Cannot sound",
  offline: "Offline",
  attention: "Needs attention",
  sounding: "Sounding",
  ready: "Ready",
};
const PLAIN = { color: "#87939e", weight: 1.2, fillColor: "#fbfcfd", fillOpacity: 0.75 };
const CHOSEN = { color: "#22303c", weight: 2.5, fillColor: "#c5d6e6", fillOpacity: 0.75 };
const MOST_LABELS = 40;

const map = L.map("map", { attributionControl: false, zoomSnap: 0.1, maxZoom: 18 }).setView([0, 0], 2);
L.control.scale({ imperial: false, position: "topright" }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
const layers = L.featureGroup().addTo(map);
const outlines = new Map();
const markers = new Map();
let framed = false;
let units = new Map();

function describe(unit) {
  const mains = { true: "on", false: "off" }[unit.mains] ?? "unknown";
  const battery = unit.battery_percent == null ? "unknown" : `${unit.battery_percent} %`;
  const lines = [
    [WORDS[unit.condition], unit.model].filter(Boolean).join(" · "),
    ...unit.faults.map((fault) => fault.description),
    `Mains ${mains} · battery ${battery}`,
    `Heard ${age(unit.heard_at)}`,
  ];
  return element("div", "", element("strong", "", unit.name), ...lines.map((line) => element("div", "", line)));
}

export function drawLayout(view) {
  units = view.units;
  layers.clearLayers();
  outlines.clear();
  markers.clear();
  const parents = new Set(view.regions.map((region) => region.parent));
  const drawn = view.regions.filter((region) => region.outline);
  // Parents go underneath, so that they do not hide their children.
  for (const region of drawn.toSorted((a, b) => parents.has(b.id) - parents.has(a.id))) {
    const outline = L.geoJSON(region.outline, { style: PLAIN, interactive: false }).addTo(layers);
    outlines.set(region.id, outline);
    if (!parents.has(region.id) && drawn.length <= MOST_LABELS) {
      const icon = L.divIcon({ className: "region-name", iconSize: [160, 16], html: element("span", "", region.name) });
      const options = { icon, interactive: false, keyboard: false, zIndexOffset: -10000 };
      L.marker(outline.getBounds().getCenter(), options).addTo(layers);
    }
  }
  for (const unit of units.values()) {
    const icon = L.divIcon({ className: "unit", iconSize: [24, 24], html: element("i", "mark") });
    const marker = L.marker([unit.lat, unit.lon], { icon, keyboard: false });
    markers.set(unit.id, marker.bindPopup(() => describe(units.get(unit.id))).addTo(layers));
  }
  if (!framed && layers.getLayers().length) {
    map.fitBounds(layers.getBounds(), { paddingTopLeft: [30, 30], paddingBottomRight: [30, 70], maxZoom: 15, animate: false });
    framed = true;
  }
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
  for (const [id, outline] of outlines) outline.setStyle(regionIds.has(id) ? CHOSEN : PLAIN);
}

export function showOnMap(unit) {
  map.panInside([unit.lat, unit.lon], { padding: [60, 60] });
  markers.get(unit.id).openPopup();
}
