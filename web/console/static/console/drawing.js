// An area drawn on the map: a polygon, a circle, or sirens picked one by one.
import { $, say } from "../pages/common.js";
import { t } from "../pages/words.js";
import { map, setMarking } from "./map.js";

const HINTS = {
  polygon: t("Click each corner on the map."),
  circle: t("Click the centre, then the edge."),
  units: t("Click sirens on the map."),
};
const STYLE = { color: "var(--ink)", weight: 2, dashArray: "6 4", fillOpacity: 0.08, interactive: false };
const shapes = L.layerGroup().addTo(map);
const picked = new Set();
let corners = [];
let centre = null;
let radius = 0;
let tool = null;
let onChange;

export function drawnArea() {
  const area = {};
  // An unfinished shape is sent as it is, so that it is refused and not left out unnoticed.
  if (corners.length) area.polygon = corners.map(({ lng, lat }) => [lng, lat]);
  if (centre) area.circle = { lat: centre.lat, lon: centre.lng, radius_m: Math.round(radius) };
  if (picked.size) area.units = [...picked].sort();
  return area;
}

export function clearDrawing() {
  [corners, centre, radius, tool] = [[], null, 0, null];
  picked.clear();
  draw();
}

export function pickUnits(names) {
  for (const name of names) picked.add(name);
  draw();
  onChange();
}

function draw() {
  shapes.clearLayers();
  if (corners.length) L.polygon(corners, STYLE).addTo(shapes);
  if (centre) L.circle(centre, { ...STYLE, radius }).addTo(shapes);
  for (const point of centre ? [...corners, centre] : corners) {
    L.circleMarker(point, { ...STYLE, radius: 3, dashArray: null, fillOpacity: 1 }).addTo(shapes);
  }
  for (const button of document.querySelectorAll("[data-tool]")) button.ariaPressed = button.dataset.tool === tool;
  $("#erase").hidden = !Object.keys(drawnArea()).length;
  say($("#hint"), HINTS[tool] ?? "");
  map.getContainer().classList.toggle("drawing", Boolean(tool));
  tool ? map.doubleClickZoom.disable() : map.doubleClickZoom.enable();
}

function take(point, unit) {
  if (tool === "polygon") corners.push(point);
  else if (tool === "circle" && centre && !radius) radius = map.distance(centre, point);
  else if (tool === "circle") [centre, radius] = [point, 0];
  else if (tool === "units" && unit) picked.delete(unit.name) || picked.add(unit.name);
  else return false;
  draw();
  onChange();
  return true;
}

export function setUpDrawing(changed) {
  onChange = changed;
  setMarking(take, pickUnits);
  $("#tools").addEventListener("click", ({ target }) => {
    if (target.id === "erase") {
      clearDrawing();
      changed();
    } else if (target.dataset.tool) {
      tool = tool === target.dataset.tool ? null : target.dataset.tool;
      draw();
    }
  });
}
