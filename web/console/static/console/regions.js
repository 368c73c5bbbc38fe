// The tree of regions to choose from. A chosen region is never folded or filtered out of sight.
import { $, element, plural } from "./common.js";

const MOST_UNFOLDED = 40;
const byName = new Intl.Collator("uk", { numeric: true }).compare;
const plain = (text) => text.toLowerCase().replace(/['’ʼ`]/g, "").replaceAll("-", " ").trim();

let roots = [];
// What the dispatcher has folded or unfolded, by region id. A search has its own.
const browsing = new Map();
let searching = new Map();
let wanted = "";

export function drawRegions(regions, chosenCodes) {
  const children = Map.groupBy(regions.toSorted((a, b) => byName(a.name, b.name)), (region) => region.parent);
  const nodes = (parent) => (children.get(parent) ?? []).map(node);
  const list = (nodes) => element("ul", "", ...nodes.map((node) => node.item));
  function node(region) {
    const box = Object.assign(element("input", ""), { type: "checkbox", name: "region", value: region.code });
    box.disabled = !region.units.length;
    box.checked = chosenCodes.has(region.code) && !box.disabled;
    const count = element("span", "quiet", plural(region.units.length, "siren"));
    const row = element("div", "row", element("label", "", box, element("span", "", region.name), count));
    const made = { id: region.id, box, item: element("li", "", row), below: nodes(region.id) };
    made.words = plain(`${region.name} ${region.code}`);
    made.startsOpen = regions.length <= MOST_UNFOLDED || (region.parent === null && children.get(null).length === 1);
    if (made.below.length) made.item.append(list(made.below));
    if (made.below.length && regions.length > MOST_UNFOLDED) {
      made.fold = Object.assign(element("button", "fold"), { type: "button", ariaLabel: `Parts of ${region.name}` });
      made.fold.addEventListener("click", () => toggle(made));
      row.prepend(made.fold);
    }
    return made;
  }
  roots = nodes(null);
  const advice = element("p", "quiet", "There are no regions yet. Add them with “uvaha regions import” or “uvaha fleet commission”.");
  $("#regions").classList.toggle("folding", regions.length > MOST_UNFOLDED);
  $("#regions").replaceChildren(regions.length ? list(roots) : advice);
  filterRegions();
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
