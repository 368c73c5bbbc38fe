// The list of sirens, problems first.
import { $, element, say } from "./common.js";
import { counted, named, showRows } from "./rows.js";

const MOST_ROWS = 200;
const RANK = { disabled: 0, offline: 1, attention: 2, sounding: 3, ready: 3 };
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

function battery(percent) {
  if (percent == null) return element("td", "quiet", "unknown");
  const meter = Object.assign(element("meter", ""), { max: 100, low: 25, optimum: 100, value: percent, ariaHidden: true });
  return element("td", "", meter, `${percent} %`);
}

export function showHealth(view) {
  const units = [...view.units.values()].sort((a, b) => RANK[a.condition] - RANK[b.condition] || byName(a.name, b.name));
  say($("#unit-count"), counted(units.length, MOST_ROWS));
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
