// The card on the map: the chosen siren, or why a place is as loud as it is.
import { $, element, say } from "../pages/common.js";
import { number, signed, t } from "../pages/words.js";

const form = $("#siren");
const VERDICTS = {
  covered: t("Covered"),
  too_quiet: t("Not covered"),
  inaudible: t("No siren reaches here"),
  outside: t("Outside the area"),
  no_data: t("No terrain data"),
};
const TERMS = {
  direction: t("Its pattern, in this direction"),
  divergence: t("Spreading with distance"),
  air: t("Absorbed by the air"),
  ground: t("The ground"),
  foliage: t("Trees"),
  barrier: t("Hills and buildings"),
  correction: t("Correction from measurements"),
  grid: t("The map's cells, against the exact path"),
};
const ALWAYS = ["divergence", "air", "ground", "barrier"];

export function setUpInspector(models, change) {
  form.elements.model.append(...models.map((name) => new Option(name)));
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("change", ({ target }) => {
    const value = { checkbox: target.checked, number: target.valueAsNumber }[target.type] ?? target.value;
    if (target.reportValidity()) change({ [target.name]: value });
  });
}

function open(title, part) {
  $("#inspector").hidden = false;
  say($("#inspected"), title);
  for (const each of [form, $("#why")]) each.hidden = each !== part;
}

export const closeInspector = () => ($("#inspector").hidden = true);

export function showSiren(siren) {
  const same = !$("#inspector").hidden && !form.hidden && $("#inspected").textContent === siren.name;
  open(siren.name, form);
  const facts = [
    [t("People it covers"), number(siren.people)],
    [t("Who depend on it"), number(siren.sole_people)],
    [t("Effective radius"), t("{n} m", { n: siren.radius_m })],
    [t("By the DSNS formula"), t("{n} m", { n: siren.dsns_radius_m })],
    [t("Cost"), siren.existing && !siren.upgraded ? t("installed") : number(siren.cost)],
    [siren.height_m > siren.mast_m ? t("On a roof, at") : t("Above the ground"), t("{n} m", { n: siren.height_m })],
  ];
  $("dl", form).replaceChildren(...facts.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
  for (const field of form.querySelectorAll("[name]")) {
    const value = siren[field.name];
    if (field.type === "checkbox") field.checked = value;
    else if (!same || field !== document.activeElement) field.value = typeof value === "number" ? Number(value.toFixed(6)) : value;
  }
  form.elements.bearing_deg.closest("label").hidden = !siren.directional;
}

export function showWhy(found) {
  open(VERDICTS[found.status], $("#why"));
  const row = (name, value, look = "") => element("tr", look, element("td", "", name), element("td", "", value));
  const dba = (level) => `${number(level, 1)} ${t("dBA")}`;
  const rows = [];
  if (found.siren) {
    const terms = Object.entries(found.terms).filter(([key, db]) => ALWAYS.includes(key) || Math.abs(db) >= 0.05);
    rows.push(
      row(t("The siren, at 1 m"), dba(found.source_db)),
      ...terms.map(([key, db]) => row(key === "barrier" && found.upwind ? t("Hills, and the shadow of the wind") : TERMS[key], signed(db, 1))),
      row(t("Level here"), dba(found.level_db), "sum"),
    );
    if (found.counted_db < found.level_db - 0.05) rows.push(row(t("The DSNS formula allows only"), dba(found.counted_db)));
  }
  if (found.at) rows.push(row(t("Noise"), dba(found.noise_db)), row(t("Needed"), dba(found.needed_db)));
  if (found.siren) rows.push(row(t("Margin"), `${signed(found.margin_db, 1)} ${t("dB")}`, "sum"), row(t("Sirens that cover it"), number(found.heard)));
  const from = found.siren ? element("p", "", t("From {siren}, {n} m away", { siren: found.siren, n: Math.round(found.distance_m) })) : "";
  $("#why").replaceChildren(from, element("table", "", element("tbody", "", ...rows)));
}
