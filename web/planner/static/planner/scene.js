// A plan on a map: pictures of what is in view, drawn by the server, and the area's edge.
import { newMap } from "../pages/basemap.js";
import { element } from "../pages/common.js";
import { t } from "../pages/words.js";
import { question, queue } from "./desk.js";

// Each sheet's place in the stack, its turn among the questions, and its opacity.
const SHEETS = { terrain: [250, 2, 1], layer: [260, 1, 0.72], own: [270, 3, 1], buildings: [280, 2, 1] };
const MARGIN = 0.08;
const MOST_PIXELS = 2400;

export class Scene {
  #shown = {};
  #wanted = {};

  constructor(id, plan) {
    Object.assign(this, { id, plan, map: newMap(id) });
    for (const [sheet, [height]] of Object.entries(SHEETS)) this.map.createPane(sheet).style.zIndex = height;
    this.map.on("moveend", () => this.redraw(...Object.keys(this.#wanted)));
  }

  open(area, padding = {}) {
    const edge = L.geoJSON(area, { color: "#16212c", weight: 1.5, dashArray: "6 4", fill: false, interactive: false }).addTo(this.map);
    this.map.fitBounds(edge.getBounds(), { animate: false, ...padding });
    this.map.setMinZoom(Math.floor(this.map.getZoom()) - 2);
    for (const kind of ["terrain", "buildings"]) this.show(kind, { kind });
  }

  /** With no `wanted`, the sheet is taken away. */
  show(sheet, wanted) {
    this.#wanted[sheet] = wanted;
    if (!wanted) this.#swap(sheet, null);
    this.redraw(sheet);
  }

  redraw(...sheets) {
    for (const sheet of sheets) queue(() => this.#fetch(sheet), { rank: SHEETS[sheet][1], key: `${this.id} ${sheet}` });
  }

  async #fetch(sheet) {
    const [wanted, bounds] = [this.#wanted[sheet], this.map.getBounds().pad(MARGIN)];
    const { x, y } = this.map.getSize().multiplyBy(1 + 2 * MARGIN);
    if (!wanted || !(x && y)) return;
    const [low, high] = [bounds.getSouthWest(), bounds.getNorthEast()].map((corner) => L.CRS.EPSG3857.project(corner));
    const [width, height] = [x, y].map((px) => Math.ceil(px * Math.min(1, MOST_PIXELS / Math.max(x, y))));
    const png = await question(this.plan, "picture", { ...wanted, west: low.x, south: low.y, east: high.x, north: high.y, width, height });
    const image = Object.assign(new Image(), { src: URL.createObjectURL(png), alt: "" });
    await image.decode();
    image.dataset.kind = wanted.kind;
    const picture = L.imageOverlay(image, bounds, { pane: sheet, opacity: SHEETS[sheet][2] });
    if (this.#wanted[sheet]) this.#swap(sheet, picture.addTo(this.map));
  }

  #swap(sheet, picture) {
    const old = this.#shown[sheet];
    if (old) URL.revokeObjectURL(old.remove().getElement().src);
    this.#shown[sheet] = picture;
  }
}

export function classes(setting, kind) {
  const row = (colour, label, look = "") => {
    const swatch = element("i", look);
    swatch.style.backgroundColor = colour;
    return element("li", "", swatch, label);
  };
  const rows = setting.legends[kind].map(([colour, label], n) => row(colour, label, kind === "gaps" && n === 2 ? "hatched" : ""));
  if (["level", "margin", "radio"].includes(kind)) rows.unshift(row("#fff", t("Out of range")));
  return setting.no_data ? [...rows, row("", t("No terrain data"), "unknown")] : rows;
}

export function sirenIcon(siren, selected = false) {
  const looks = ["existing", "upgraded", "pinned", "directional"].filter((look) => siren[look]);
  const dot = element("i", "");
  dot.style.setProperty("--bearing", `${siren.bearing_deg}deg`);
  return L.divIcon({ className: `siren ${looks.join(" ")}${selected ? " selected" : ""}`, iconSize: [24, 24], html: dot });
}
