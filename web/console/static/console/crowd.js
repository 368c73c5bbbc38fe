// Thousands of sirens at once: their marks are painted on one canvas, problems on top.
const ORDER = ["ready", "sounding", "attention", "offline", "disabled"];
const INKS = { ready: "--edge", sounding: "--blue", attention: "--amber", offline: "--red", disabled: "--red" };
const NEAR_PX = 10;

function sprite(condition, size, colour) {
  const canvas = new OffscreenCanvas(size, size);
  const pen = canvas.getContext("2d");
  pen.scale(size / 16, size / 16);
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: 3 });
  if (condition === "ready") pen.fill(new Path2D("M4 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0"));
  if (condition === "sounding") pen.fill(new Path2D("M1 8a7 7 0 1 0 14 0a7 7 0 1 0-14 0"));
  if (condition === "attention") pen.fill(new Path2D("M8 1l8 14H0z"));
  if (condition === "offline") pen.strokeRect(3, 3, 10, 10);
  if (condition === "disabled") pen.stroke(new Path2D("M2 2l12 12M14 2L2 14"));
  return canvas.transferToImageBitmap();
}

export class Crowd {
  #spots = [];
  #canvas = document.createElement("canvas");
  #layer;

  constructor(map) {
    this.map = map;
    this.#canvas.className = "crowd";
    // It takes any element, and moves and scales it with the map until the next painting.
    this.#layer = L.svgOverlay(this.#canvas, map.getBounds());
  }

  /** `bounds` is what the canvas spans. With no units it is taken away. */
  paint(units, bounds, chosen) {
    this.#spots = [];
    if (!units.length) return this.#layer.remove();
    const [corner, end] = [bounds.getNorthWest(), bounds.getSouthEast()].map((point) => this.map.project(point));
    const sharp = Math.min(devicePixelRatio, 2);
    Object.assign(this.#canvas, { width: (end.x - corner.x) * sharp, height: (end.y - corner.y) * sharp });
    this.#layer.setBounds(bounds).addTo(this.map);
    const pen = this.#canvas.getContext("2d", { willReadFrequently: true }); // which paints at once, in memory
    const groups = Map.groupBy(units, (unit) => unit.condition);
    const size = Math.round((units.length > 3000 ? 7 : 11) * sharp);
    const scale = 2 ** this.map.getZoom();
    for (const condition of ORDER.filter((each) => groups.has(each))) {
      const picture = sprite(condition, size, this.#ink(INKS[condition]));
      for (const unit of groups.get(condition)) {
        const at = (unit.point ??= this.map.project([unit.lat, unit.lon], 0)).multiplyBy(scale);
        const x = Math.round((at.x - corner.x) * sharp - size / 2);
        const y = Math.round((at.y - corner.y) * sharp - size / 2);
        pen.drawImage(picture, x, y);
        this.#spots.push({ unit, at, x, y });
      }
    }
    pen.strokeStyle = this.#ink("--ink");
    for (const { unit, x, y } of this.#spots) if (chosen.has(unit.name)) pen.strokeRect(x - 0.5, y - 0.5, size + 1, size + 1);
  }

  unitAt(latlng) {
    const point = this.map.project(latlng);
    const near = this.#spots.filter(({ at }) => at.distanceTo(point) < NEAR_PX);
    return near.sort((a, b) => a.at.distanceTo(point) - b.at.distanceTo(point))[0]?.unit;
  }

  #ink(name) {
    this.#canvas.style.color = `var(${name})`;
    return getComputedStyle(this.#canvas).color;
  }
}
