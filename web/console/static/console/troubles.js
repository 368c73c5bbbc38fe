// Troubles for simulated sirens, to practise on.
import { $, element, plural, post, say } from "./common.js";

const form = $("#troubles");

export function showTroubles({ regions, units }) {
  if (!form) return;
  const simulated = new Set([...units.values()].filter((unit) => unit.simulated).map((unit) => unit.id));
  form.closest("section").hidden = !simulated.size;
  const option = (text, area) => new Option(text, JSON.stringify(area));
  const group = (label, options) => Object.assign(element("optgroup", "", ...options), { label });
  form.elements.where.replaceChildren(
    group("Regions", regions.filter((r) => r.units.some((id) => simulated.has(id))).map((r) => option(r.name, { regions: [r.code] }))),
    group("Sirens", [...simulated].map((id) => units.get(id).name).sort().map((name) => option(name, { units: [name] }))),
  );
}

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const trouble = event.submitter.value || form.elements.trouble.value;
  try {
    const { units } = await post("/simulator/troubles", { ...JSON.parse(form.elements.where.value), troubles: [trouble] });
    say($(".notice", form), `${trouble === "none" ? "Mended" : "Given to"} ${plural(units, "simulated siren")}.`);
  } catch (error) {
    say($(".notice", form), error.refused ? error.message : "No answer from the server.");
  }
});
