// Health in people: who can be warned, what to mend first, and what a blackout will bring.
import { $, element, figure, say } from "./common.js";
import { named, showRows } from "./rows.js";

/** Rounded down, so that 100 % means everyone. */
const share = (part, whole) => `${(Math.floor((1000 * part) / whole) / 10).toFixed(1)} %`;

function headline({ people, covered, warnable, stale }) {
  const node = $("#people");
  node.classList.toggle("quiet", !people);
  if (!people) return say(node, "People who can be warned: unknown");
  const text = `${figure(warnable)} of ${figure(people)} people can be warned (${share(warnable, people)}${stale ? ", stale" : ""}) `;
  const lost = warnable < covered ? `${figure(covered - warnable)} lost to faults` : "";
  if (node.textContent !== text + lost) node.replaceChildren(text, element("span", "lost", lost));
}

const cells = (...texts) => texts.map((text) => element("td", "number", text));

export function showPeople(view, { overall, repairs, outlook, patrols }) {
  headline(overall);
  say($("#doubts"), overall.people === null ? "" : overall.warnings.join(" "));
  $("#repairs").closest("section").hidden = !repairs.length;
  showRows($("#repairs"), repairs, ({ unit, people, faults }) =>
    element("tr", "",
      element("td", "", named(view, unit, !faults.length || faults.includes("offline") ? "offline" : "disabled")),
      ...cells(figure(people)),
    ),
  );
  $("#outlook").closest("section").hidden = !outlook.length;
  showRows($("#outlook"), outlook, ({ hour, units, warnable }) =>
    element("tr", "", element("td", "", hour ? `In ${hour} h` : "Now"), ...cells(figure(units), figure(warnable))),
  );
  $("#patrols").closest("details").hidden = !patrols.length;
  showRows($("#patrols"), patrols, ({ from_hour, people, lat, lon }) =>
    element("tr", "", element("td", "", from_hour ? `In ${from_hour} h` : "Now"), ...cells(`${lat}, ${lon}`, figure(people))),
  );
}
