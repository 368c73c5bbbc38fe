// The LoRa gateways, and what they can really do.
import { $, element, showRows } from "../pages/common.js";
import { sirens, t } from "../pages/words.js";

const STATES = { true: t("up"), false: t("DOWN"), null: t("not heard yet") };

export function showGateways(gateways) {
  $("#gateways").closest("section").hidden = !gateways.length;
  showRows($("#gateways"), gateways, ({ eui, name, up, units, airtime_s, allowed_s, timing, shortfalls }) =>
    element("li", "",
      element("div", "foot", element("span", "", name || eui), element("b", up === false ? "lost" : "quiet", STATES[up])),
      element("p", "quiet", `${sirens(units)} · ${t("airtime {used} of {allowed} s an hour · an order takes {start} s", { used: Math.round(airtime_s), allowed: allowed_s, start: timing.start_s })}`),
      ...shortfalls.map((text) => element("p", "short", t("Falls short: {text}", { text }))),
    ),
  );
}
