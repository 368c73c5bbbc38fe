// Health in people: what to mend first, and what a blackout will bring.
import { $, element, say, showRows } from "../pages/common.js";
import { number, t } from "../pages/words.js";
import { named } from "./rows.js";

const cells = (...texts) => texts.map((text) => element("td", "number", text));
const when = (hour) => element("td", "", hour ? t("In {hour} h", { hour }) : t("Now"));

export function showPeople(view, { doubts, repairs, outlook, patrols }) {
  say($("#doubts"), doubts.join(" "));
  $("#repairs").closest("section").hidden = !repairs.length;
  showRows($("#repairs"), repairs, ({ unit, people, faults }) =>
    element("tr", "",
      element("td", "", named(view, unit, !faults.length || faults.includes("offline") ? "offline" : "disabled")),
      ...cells(number(people)),
    ),
  );
  $("#outlook").closest("section").hidden = !outlook.length;
  showRows($("#outlook"), outlook, ({ hour, units, warnable }) => element("tr", "", when(hour), ...cells(number(units), number(warnable))));
  $("#patrols").closest("details").hidden = !patrols.length;
  showRows($("#patrols"), patrols, ({ from_hour, people, lat, lon }) => element("tr", "", when(from_hour), ...cells(`${lat}, ${lon}`, number(people))));
}
