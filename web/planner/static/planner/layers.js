// The choice of layer, its legend, and what some layers draw besides their picture.
import { $, element, say } from "../pages/common.js";
import { t } from "../pages/words.js";
import { question, queue } from "./desk.js";
import { classes } from "./scene.js";

const TITLES = {
  gaps: t("Gaps"),
  level: t("Level"),
  margin: t("Margin"),
  noise: t("Noise"),
  people: t("People"),
  terrain: t("Terrain"),
  footprints: t("Footprints"),
  cis: t("Speech"),
  radio: t("Radio"),
};
const UNCHANGING = ["noise", "people", "terrain", "cis"];

function basis(kind, setting, state) {
  const { criteria, weather, cell_m } = setting;
  const rule = t("Covered: at least {min_db} dBA, and {margin_db} dB above the noise.", criteria);
  const several = setting.redundancy > 1 ? t("Sirens that must each give it: {n}.", { n: setting.redundancy }) : "";
  const indoors = criteria.listeners === "indoors" ? t("Walls take {indoor_loss_db} dB.", criteria) : "";
  const how = t("Listener 1.5 m above the ground. Weather: {weather}. Cell {cell_m} m.", { weather, cell_m });
  const speech = state.current ? "" : t("As in the last report: update the report to see your changes.");
  return {
    gaps: [rule, several, indoors, how],
    level: [t("The loudest siren, dBA."), rule, how],
    margin: [t("The level less what is needed, dB."), rule, several, indoors, how],
    noise: [t("Ambient noise, dBA.")],
    people: [t("People per hectare.")],
    terrain: [t("Height of the ground, m.")],
    footprints: [t("How many sirens cover each place. Circles show effective radii."), how],
    cis: state.speech ? [t("Intelligibility, CIS. Speech is understood from 0.7."), speech] : [t("It needs a model that can speak, and an updated report.")],
    radio: setting.radio ? [t("LoRa link margin, dB. A siren needs {radio_margin_db}.", setting)] : [t("Turn LoRa on under Goal and criteria, then copy this plan onto the present study.")],
  }[kind].filter(Boolean).join(" ");
}

export class Layers {
  kind = "gaps";

  constructor(scene, setting) {
    Object.assign(this, { scene, setting, extras: L.layerGroup().addTo(scene.map) });
    $("#layers").append(...Object.entries(TITLES).map(([value, title]) => element("label", "", Object.assign(element("input", ""), { type: "radio", name: "layer", value }), title)));
    $("#layers").addEventListener("change", ({ target }) => this.choose(target.value));
  }

  choose(kind) {
    this.kind = Object.hasOwn(TITLES, kind) ? kind : "gaps";
    $(`#layers [value=${this.kind}]`).checked = true;
    $("#classes").replaceChildren(...classes(this.setting, this.kind));
    this.scene.show("layer", { kind: this.kind === "terrain" ? "elevation" : this.kind });
    this.scene.map.fire("layerchosen");
    this.#draw();
  }

  follow(state) {
    const reported = this.state && state.current && !this.state.current;
    const first = !this.state;
    this.state = state;
    if (first) return;
    if (!UNCHANGING.includes(this.kind) || reported) this.scene.redraw("layer");
    this.#draw();
  }

  #draw() {
    say($("#basis"), basis(this.kind, this.setting, this.state));
    this.extras.clearLayers();
    if (this.kind === "footprints") this.#drawRadii();
    if (this.kind === "radio") queue(() => this.#drawRadio(), { rank: 4, key: "radio" });
  }

  #drawRadii() {
    for (const { lat, lon, radius_m } of this.state.sirens) {
      L.circle([lat, lon], { radius: radius_m, color: "#16212c", weight: 1, fill: false, interactive: false }).addTo(this.extras);
      const icon = L.divIcon({ className: "radius", iconSize: [70, 14], iconAnchor: [35, -9], html: element("span", "", t("{n} m", { n: radius_m })) });
      L.marker([lat, lon], { icon, interactive: false, keyboard: false }).addTo(this.extras);
    }
  }

  async #drawRadio() {
    const { gateways, links } = await question(this.scene.plan, "radio");
    if (this.kind !== "radio") return;
    this.extras.clearLayers();
    for (const { from, to, ok } of links) {
      L.polyline([from.toReversed(), to.toReversed()], { color: ok ? "#6a1b9a" : "#d42a00", weight: 1.5, dashArray: ok ? null : "3 5", interactive: false }).addTo(this.extras);
    }
    for (const { name, at } of gateways) {
      const icon = L.divIcon({ className: "gateway", iconSize: [20, 20], iconAnchor: [10, 30], html: element("i", "") });
      L.marker(at.toReversed(), { icon, title: `${t("Gateway")} ${name}`, keyboard: false }).addTo(this.extras);
    }
  }
}
