// The lists of faults and of sirens, problems first.
import { $, age, element, say } from "./common.js";
import { WORDS, showOnMap } from "./map.js";

const MOST_ROWS = 200;
const RANK = { disabled: 0, offline: 1, attention: 2, sounding: 3, ready: 3 };
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const shown = new WeakMap();

/** Rebuilds a row only if its values changed, so that focus and clicks survive a refresh. */
function showRows(parent, rows, build) {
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

function named(view, name, condition) {
  const mark = Object.assign(element("i", `mark ${condition}`), { role: "img", ariaLabel: WORDS[condition] });
  const button = element("button", "name", mark, element("span", "", name));
  button.addEventListener("click", () => showOnMap([...view.units.values()].find((unit) => unit.name === name)));
  return button;
}

function battery(percent) {
  if (percent == null) return element("td", "quiet", "unknown");
  const meter = Object.assign(element("meter", ""), { max: 100, low: 25, optimum: 100, value: percent, ariaHidden: true });
  return element("td", "", meter, `${percent} %`);
}

const counted = (count) => (count > MOST_ROWS ? `first ${MOST_ROWS} of ${count}` : String(count));

export function showHealth(view) {
  const faults = view.faults.slice(0, MOST_ROWS).map(({ unit, description, kind, disabling, raised_at }) => {
    const condition = kind === "offline" ? "offline" : disabling ? "disabled" : "attention";
    return { unit, description, condition, time: raised_at };
  });
  say($("#fault-count"), counted(view.faults.length));
  showRows($("#faults"), faults.length ? faults : [{}], ({ unit, description, condition }) =>
    unit === undefined
      ? element("li", "quiet", "None is standing.")
      : element("li", "", named(view, unit, condition), element("span", "", description), element("span", "age quiet")),
  );

  const units = [...view.units.values()].sort((a, b) => RANK[a.condition] - RANK[b.condition] || byName(a.name, b.name));
  say($("#unit-count"), counted(units.length));
  const rows = units.slice(0, MOST_ROWS).map(({ name, condition, mains, battery_percent, heard_at }) => (
    { name, condition, mains, battery_percent, time: heard_at }
  ));
  showRows($("#units"), rows, ({ name, condition, mains, battery_percent }) =>
    element("tr", condition,
      element("td", "", named(view, name, condition)),
      mains === false ? element("td", "off", "off") : element("td", "quiet", mains ? "on" : "unknown"),
      battery(battery_percent),
      element("td", "age quiet"),
    ),
  );
}
