// Lists that are refreshed in place.
import { $, age, element, say } from "./common.js";
import { WORDS, showOnMap } from "./map.js";

const shown = new WeakMap();

/** Rebuilds a row only if its values changed, so that focus and clicks survive a refresh. */
export function showRows(parent, rows, build) {
  rows.forEach(({ time, ...values }, place) => {
    const key = JSON.stringify(values);
    if (shown.get(parent.children[place] ?? parent) !== key) {
      const row = build(values);
      shown.set(row, key);
      parent.children[place] ? parent.children[place].replaceWith(row) : parent.append(row);
    }
    const clock = $(".age", parent.children[place]);
    if (clock) say(clock, age(time));
  });
  while (parent.children.length > rows.length) parent.lastElementChild.remove();
}

export function button(className, action, ...children) {
  const node = Object.assign(element("button", className, ...children), { type: "button" });
  // The second half of a double click could land on the row that has moved up.
  node.addEventListener("click", (event) => event.detail > 1 || action());
  return node;
}

export const mark = (condition) => Object.assign(element("i", `mark ${condition}`), { role: "img", ariaLabel: WORDS[condition] });

export function named(view, name, condition) {
  const show = () => showOnMap([...view.units.values()].find((unit) => unit.name === name));
  return button("name", show, mark(condition), element("span", "", name));
}

export const counted = (count, most) => (count > most ? `first ${most} of ${count}` : String(count));
