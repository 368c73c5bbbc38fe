// The list of sirens, problems first.
import { $, element, say, showRows } from "../pages/common.js";
import { t } from "../pages/words.js";
import { counted, isRelay, linkState, linksOf, mainsState, named } from "./rows.js";

const MOST_ROWS = 200;
const RANK = { disabled: 0, offline: 1, attention: 2, sounding: 3, ready: 3 };

function battery(percent) {
  if (percent == null) return element("td", "quiet", t("unknown"));
  const meter = Object.assign(element("meter", ""), { max: 100, low: 25, optimum: 100, value: percent, ariaHidden: true });
  return element("td", "", meter, `${percent} %`);
}

function linkList(links, unsigned) {
  const each = links.map((link) => element("span", link[1] ? "" : "short", linkState(link)));
  return element("p", "links quiet", ...each, unsigned ? element("span", "", t("unsigned")) : "");
}

export function showHealth(view) {
  // They are held by name, and the sort keeps that order among equals.
  const units = [...view.units.values()].sort((a, b) => RANK[a.condition] - RANK[b.condition]);
  say($("#unit-count"), counted(units.length, MOST_ROWS));
  const rows = units.slice(0, MOST_ROWS).map((unit) => {
    const { name, condition, mains, battery_percent, heard_at } = unit;
    return { name, condition, mains, battery_percent, links: linksOf(unit), unsigned: isRelay(unit), time: heard_at };
  });
  showRows($("#units"), rows, ({ name, condition, mains, battery_percent, links, unsigned }) =>
    element("tr", condition,
      element("td", "", named(view, name, condition), linkList(links, unsigned)),
      element("td", mains === false ? "short" : "quiet", mainsState(mains)),
      battery(battery_percent),
      element("td", "age quiet"),
    ),
  );
}
