// The list of sirens, problems first.
import { $, element, isRelay, linksOf, say } from "./common.js";
import { counted, named, showRows } from "./rows.js";

const MOST_ROWS = 200;
const RANK = { disabled: 0, offline: 1, attention: 2, sounding: 3, ready: 3 };
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

function battery(percent) {
  if (percent == null) return element("td", "quiet", "unknown");
  const meter = Object.assign(element("meter", ""), { max: 100, low: 25, optimum: 100, value: percent, ariaHidden: true });
  return element("td", "", meter, `${percent} %`);
}

function linkList(links, unsigned) {
  const each = links.map(([name, up]) => element("span", up ? "" : "short", up ? name : `${name} down`));
  return element("p", "links quiet", ...each, unsigned ? element("span", "", "unsigned") : "");
}

export function showHealth(view) {
  const units = [...view.units.values()].sort((a, b) => RANK[a.condition] - RANK[b.condition] || byName(a.name, b.name));
  say($("#unit-count"), counted(units.length, MOST_ROWS));
  const rows = units.slice(0, MOST_ROWS).map((unit) => {
    const { name, condition, mains, battery_percent, heard_at } = unit;
    return { name, condition, mains, battery_percent, links: linksOf(unit), unsigned: isRelay(unit), time: heard_at };
  });
  showRows($("#units"), rows, ({ name, condition, mains, battery_percent, links, unsigned }) =>
    element("tr", condition,
      element("td", "", named(view, name, condition), linkList(links, unsigned)),
      mains === false ? element("td", "off", "off") : element("td", "quiet", mains ? "on" : "unknown"),
      battery(battery_percent),
      element("td", "age quiet"),
    ),
  );
}
