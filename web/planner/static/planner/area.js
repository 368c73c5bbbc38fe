// Drawing a study's area. The list of corners and the map each follow the other.
import { newMap, onPoint } from "../pages/basemap.js";
import { $, given } from "../pages/common.js";
import { Outlines } from "../pages/outlines.js";

const STYLE = { color: "var(--blue)", weight: 2, interactive: false };
const map = newMap("map");
const outlines = new Outlines(map);
const shapes = L.featureGroup().addTo(map);
const list = $("[name=corners]");

const lines = () => list.value.split("\n").filter((line) => line.trim());

function draw() {
  const pairs = lines().map((line) => (line.match(/-?\d+(?:[.,]\d+)?/g) ?? []).map((text) => Number(text.replace(",", "."))));
  const corners = pairs.filter((pair) => pair.length === 2);
  shapes.clearLayers();
  if (corners.length > 1) (corners.length === 2 ? L.rectangle : L.polygon)(corners, STYLE).addTo(shapes);
  for (const corner of corners) L.circleMarker(corner, { ...STYLE, radius: 4, fillOpacity: 1 }).addTo(shapes);
  $("#back").disabled = !lines().length;
}

function write(rows) {
  list.value = rows.join("\n");
  draw();
}

function frame() {
  const bounds = [shapes, outlines.layers].map((group) => group.getBounds()).find((box) => box.isValid());
  if (bounds) map.fitBounds(bounds, { padding: [50, 50], maxZoom: 14, animate: false });
}

map.doubleClickZoom.disable();
map.getContainer().classList.add("drawing");
onPoint(map, ({ lat, lng }) => write([...lines(), `${lat.toFixed(5)}, ${lng.toFixed(5)}`]));
$("#back").addEventListener("click", () => write(lines().slice(0, -1)));
list.addEventListener("input", () => (draw(), frame()));
outlines.draw(given("regions"));
draw();
frame();
