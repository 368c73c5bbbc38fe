// The map's base: the regions' outlines. In a large tree, a level appears once it can be made out.
import { element } from "./common.js";

const PLAIN = { color: "var(--edge)", weight: 1.2, fillColor: "var(--card)", fillOpacity: 0.6 };
const CHOSEN = { color: "var(--ink)", weight: 2.5, fillColor: "var(--blue)", fillOpacity: 0.22 };
const LINES = [
  { color: "var(--quiet)", weight: 1.4, fillOpacity: 1 },
  { color: "var(--quiet)", weight: 1.4, fillOpacity: 0 },
  { color: "var(--edge)", weight: 1, fillOpacity: 0 },
  { color: "var(--edge)", weight: 0.4, fillOpacity: 0 },
];
const MOST_LABELS = 40;
const SMALLEST_PX = 45;

export class Outlines {
  #shapes = [];
  #levelDegrees = new Map();
  #chosen = new Set();

  constructor(map) {
    this.map = map;
    map.createPane("outlines").style.zIndex = 300;
    this.layers = L.featureGroup().addTo(map);
    map.on("zoomend", () => this.#show());
  }

  get many() {
    return this.#shapes.length > MOST_LABELS;
  }

  draw(regions) {
    this.layers.clearLayers();
    const byId = new Map(regions.map((region) => [region.id, region]));
    const parents = new Set(regions.map((region) => region.parent));
    const drawnAbove = ({ parent }) => (byId.has(parent) ? drawnAbove(byId.get(parent)) + Boolean(byId.get(parent).outline) : 0);
    this.#shapes = regions
      .filter((region) => region.outline)
      .map((region) => ({ region, depth: drawnAbove(region), layer: L.geoJSON(region.outline, { interactive: false, pane: "outlines" }) }))
      // Parents go underneath, so that they do not hide their children.
      .sort((a, b) => a.depth - b.depth);
    for (const [depth, level] of Map.groupBy(this.#shapes, (shape) => shape.depth)) {
      const widths = level.map(({ layer }) => layer.getBounds()).map((box) => box.getEast() - box.getWest());
      this.#levelDegrees.set(depth, widths.sort((a, b) => a - b)[widths.length >> 1]);
    }
    this.#show();
    for (const { region, layer } of this.many ? [] : this.#shapes) {
      if (parents.has(region.id)) continue;
      const icon = L.divIcon({ className: "region-name", iconSize: [160, 16], html: element("span", "", region.name) });
      const options = { icon, interactive: false, keyboard: false, zIndexOffset: -10000 };
      L.marker(layer.getBounds().getCenter(), options).addTo(this.layers);
    }
  }

  /** The ids are those of the chosen regions and of all below them. */
  choose(regionIds) {
    const same = regionIds.size === this.#chosen.size && [...regionIds].every((id) => this.#chosen.has(id));
    this.#chosen = regionIds;
    if (!same) this.#show();
  }

  #show() {
    const pxPerDegree = this.map.options.crs.scale(this.map.getZoom()) / 360;
    for (const shape of this.#shapes) {
      const { region, depth, layer } = shape;
      const chosen = this.#chosen.has(region.id) && !(this.many && depth && this.#chosen.has(region.parent));
      if (this.many && depth && !chosen && this.#levelDegrees.get(depth) * pxPerDegree < SMALLEST_PX) {
        this.layers.removeLayer(layer);
        continue;
      }
      const line = this.many ? LINES[Math.min(depth, LINES.length - 1)] : {};
      if (shape.chosen !== chosen) layer.setStyle(chosen ? CHOSEN : { ...PLAIN, ...line });
      shape.chosen = chosen;
      this.layers.addLayer(layer);
    }
    if (!this.many) return;
    // Fills at the back, then the fine lines, so that the borders of the larger regions stay whole.
    const lines = this.#shapes.filter(({ depth, chosen, layer }) => depth && !chosen && this.layers.hasLayer(layer));
    const chosen = this.#shapes.filter((shape) => shape.chosen);
    for (const { layer } of [...chosen, ...lines.reverse()]) layer.bringToFront();
  }
}
