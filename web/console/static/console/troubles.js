// Troubles for simulated sirens, to practise on.
import { $, element, post, reason, say } from "../pages/common.js";
import { sirens, t } from "../pages/words.js";

const MOST_OFFERED = 1000;
const form = $("#troubles");

export function showTroubles({ regions, units }) {
  if (!form) return;
  const simulated = new Set([...units.values()].filter((unit) => unit.simulated).map((unit) => unit.id));
  form.closest("section").hidden = !simulated.size;
  const option = (text, area) => new Option(text, JSON.stringify(area));
  const group = (label, options) => Object.assign(element("optgroup", "", ...options), { label });
  form.elements.where.replaceChildren(
    group(t("Regions"), regions.filter((r) => r.units.some((id) => simulated.has(id))).map((r) => option(r.name, { regions: [r.code] }))),
    group(t("Sirens"), [...simulated].map((id) => units.get(id).name).slice(0, MOST_OFFERED).map((name) => option(name, { units: [name] }))),
  );
}

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const trouble = event.submitter.value || form.elements.trouble.value;
  try {
    const { units } = await post("/simulator/troubles", { ...JSON.parse(form.elements.where.value), troubles: [trouble] });
    say($(".notice", form), t("Done: {sirens}.", { sirens: sirens(units) }));
  } catch (error) {
    say($(".notice", form), reason(error));
  }
});
