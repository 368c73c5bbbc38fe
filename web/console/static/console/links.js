// The LoRa gateways, and what they can really do.
import { $, element, plural } from "./common.js";
import { showRows } from "./rows.js";

const STATES = { true: "up", false: "DOWN", null: "not heard yet" };

export function showGateways(gateways) {
  $("#gateways").closest("section").hidden = !gateways.length;
  showRows($("#gateways"), gateways, ({ eui, name, up, units, airtime_s, allowed_s, timing, shortfalls }) =>
    element("li", "",
      element("div", "foot", element("span", "", name || eui), element("b", up === false ? "lost" : "quiet", STATES[up])),
      element("p", "quiet", `${plural(units, "siren")} · airtime ${Math.round(airtime_s)} of ${allowed_s} s an hour · an order takes ${timing.start_s} s`),
      ...shortfalls.map((text) => element("p", "short", `Falls short: ${text}`)),
    ),
  );
}
