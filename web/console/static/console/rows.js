// How a siren is named and described, in the lists and on the map.
import { button, element } from "../pages/common.js";
import { t } from "../pages/words.js";

export const CONDITIONS = {
  disabled: t("Cannot sound"),
  offline: t("Offline"),
  attention: t("Needs attention"),
  sounding: t("Sounding"),
  ready: t("Ready"),
};

const LINKS = { mqtt: "MQTT", lora: "LoRa", tasmota: "Tasmota", shelly: "Shelly" };
/** Pairs of a link's name and whether it is up. */
export const linksOf = (unit) => unit.links.split("+").map((link) => [LINKS[link], link === "lora" ? unit.lora_up : unit.mqtt_up]);
export const linkState = ([link, up]) => (up ? link : t("{link} down", { link }));
export const isRelay = (unit) => ["tasmota", "shelly"].includes(unit.links);
export const mainsState = (mains) => (mains == null ? t("unknown") : mains ? t("on") : t("off"));

export const mark = (condition) => Object.assign(element("i", `mark ${condition}`), { role: "img", ariaLabel: CONDITIONS[condition] });

export const named = (view, name, condition) => button("name", () => view.showOnMap(name), mark(condition), element("span", "", name));

export const counted = (total, most) => (total > most ? t("first {most} of {total}", { most, total }) : String(total));
