// The cost curve: what each sum buys, and taking one of its points as the plan.
import { $, given, say } from "../pages/common.js";
import { number, share, sirens, t } from "../pages/words.js";

const WIDTH = 294;
const HEIGHT = 104;
const points = given("curve-points");
const [chart, slider] = [$("#curve"), $("#point")];
const mostCost = Math.max(...points.map(({ cost }) => cost)) || 1;
let now;

function shape(tag, attributes, text = "") {
  const node = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

const nearest = (cost) => points.reduce((best, point, n) => (Math.abs(point.cost - cost) < Math.abs(points[best].cost - cost) ? n : best), 0);

function draw() {
  const point = points[slider.value];
  const x = (cost) => WIDTH * Math.min(cost / mostCost, 1);
  const y = (people) => HEIGHT * (1 - people / now.people);
  chart.replaceChildren(
    ...[0, 0.5, 1].flatMap((part) => [
      shape("path", { class: "rule", d: `M0 ${y(part * now.people)}H${WIDTH}` }),
      shape("text", { x: -5, y: y(part * now.people) + 4, "text-anchor": "end" }, `${100 * part}%`),
      shape("text", { x: part * WIDTH, y: HEIGHT + 16, "text-anchor": ["start", "middle", "end"][2 * part] }, number(part * mostCost, 0)),
    ]),
    shape("path", { class: "trace", d: `M${points.map(({ cost, people }) => `${x(cost)} ${y(people)}`).join("L")}` }),
    shape("circle", { class: "now", cx: x(now.cost), cy: y(now.people_covered), r: 6.5 }),
    shape("circle", { class: "dot", cx: x(point.cost), cy: y(point.people), r: 4 }),
  );
  const text = t("{share} for {cost}: {sirens} to buy", { share: share(point.people, now.people), cost: point.cost, sirens: sirens(point.sirens) });
  say($("#at-point"), (slider.ariaValueText = text));
  $("#take").disabled = point.cost === now.cost && Math.abs(point.people - now.people_covered) < 1;
}

export function showCurve(figures) {
  if (!chart) return;
  now = figures;
  slider.value = nearest(now.cost);
  draw();
}

export function setUpCurve(take) {
  slider?.addEventListener("input", draw);
  $("#take")?.addEventListener("click", () => take(slider.valueAsNumber));
  chart?.addEventListener("click", ({ clientX, clientY }) => {
    const { x } = new DOMPoint(clientX, clientY).matrixTransform(chart.getScreenCTM().inverse());
    slider.value = nearest((mostCost * x) / WIDTH);
    draw();
  });
}
