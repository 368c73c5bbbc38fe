// The tree of regions to choose from. A chosen region is never folded or filtered out of sight.
import { $, element, link, say, showRows } from "../pages/common.js";
import { plain } from "../pages/frame.js";
import { byName, sirens, t } from "../pages/words.js";
import { headline } from "./activations.js";

const MOST_UNFOLDED = 40;

let roots = [];
let every = [];
let lastView;
// What the dispatcher has folded or unfolded, by region id. A search has its own.
const browsing = new Map();
let searching = new Map();
let wanted = "";

// The list shrinks as the form below it grows, and what was ticked must stay in sight.
let lastTicked;
$("#regions").addEventListener("change", ({ target }) => (lastTicked = target));
new ResizeObserver(([{ target: list }]) => {
  const row = lastTicked?.checked && lastTicked.closest(".row");
  if (row) list.scrollTop += Math.max(0, row.getBoundingClientRect().bottom - list.getBoundingClientRect().bottom);
}).observe($("#regions"));

export function drawRegions(regions, chosenCodes) {
  const children = Map.groupBy(regions.toSorted((a, b) => byName(a.name, b.name)), (region) => region.parent);
  const nodes = (parent) => (children.get(parent) ?? []).map(node);
  const list = (nodes) => element("ul", "", ...nodes.map((node) => node.item));
  function node(region) {
    const box = Object.assign(element("input", ""), { type: "checkbox", name: "region", value: region.code });
    box.disabled = !region.units.length;
    box.checked = chosenCodes.has(region.code) && !box.disabled;
    const count = element("span", "quiet", sirens(region.units.length));
    const row = element("div", "row", element("label", "", box, element("span", "", region.name), count));
    const modes = element("div", "states");
    const made = { id: region.id, units: region.units, box, count, modes, item: element("li", "", row, modes), below: nodes(region.id) };
    every.push(made);
    made.words = plain(`${region.name} ${region.code}`);
    made.startsOpen = regions.length <= MOST_UNFOLDED || (region.parent === null && children.get(null).length === 1);
    if (made.below.length) made.item.append(list(made.below));
    if (made.below.length && regions.length > MOST_UNFOLDED) {
      made.fold = Object.assign(element("button", "fold"), { type: "button", ariaLabel: t("Parts of {name}", region) });
      made.fold.addEventListener("click", () => toggle(made));
      row.prepend(made.fold);
    }
    return made;
  }
  every = [];
  roots = nodes(null);
  const advice = element("p", "quiet", link("/regions", t("There are no regions yet.")));
  $("#regions").classList.toggle("folding", regions.length > MOST_UNFOLDED);
  $("#regions").replaceChildren(regions.length ? list(roots) : advice);
  filterRegions();
  if (lastView) showRegionStates(lastView);
}

/** Each region's mode and message. One that is quiet shows only how many of its sirens are ready. */
export function showRegionStates(view) {
  lastView = view;
  for (const { id, units, count, modes } of every) {
    const ready = units.filter((unit) => view.units.get(unit)?.ready).length;
    say(count, ready < units.length ? t("{ready} of {total} ready", { ready, total: units.length }) : sirens(units.length));
    const rows = view.activations.filter(({ reach }) => reach[id]).map((activation) => {
      const { mode, message, reach } = activation;
      const part = reach[id] < units.length && t("on {some} of {total}", { some: reach[id], total: units.length });
      return { mode, text: [headline(activation), message && t("message “{name}”", { name: message }), part].filter(Boolean).join(" · ") };
    });
    showRows(modes, rows, ({ mode, text }) => element("p", mode, text));
  }
}

const isOpen = (node) => (wanted ? (searching.get(node.id) ?? false) : (browsing.get(node.id) ?? node.startsOpen));

function toggle(node) {
  (wanted ? searching : browsing).set(node.id, !isOpen(node));
  filterRegions();
}

export function filterRegions() {
  const text = plain($("#find").value);
  if (text !== wanted) searching = new Map();
  wanted = text;
  /** Returns whether the node has to show, whatever is folded above it. */
  function show(node, unfolded) {
    const open = isOpen(node);
    const needed = node.below.filter((child) => show(child, open)).length > 0;
    const kept = needed || node.box.checked || (wanted !== "" && node.words.includes(wanted));
    node.item.hidden = !kept && !unfolded;
    if (node.fold) node.fold.ariaExpanded = open;
    return kept;
  }
  for (const root of roots) show(root, !wanted);
}
