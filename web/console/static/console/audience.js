// Who would hear an activation, and the sirens next door that its area's people depend on.
import { $, button, element, say, showRows } from "../pages/common.js";
import { t } from "../pages/words.js";
import { pickUnits } from "./drawing.js";

const OFFERED = 5;

function counts(people) {
  const who = people.in_area ? t("{hear} of its {in_area} people would hear it, and {others} outside", people) : t("People who would hear it: {others}", people);
  const unassessed = people.unassessed ? `; ${t("unknown for {count} siren|unknown for {count} sirens", { count: people.unassessed })}` : "";
  return `${who}${people.stale ? ` (${t("stale")})` : ""}${unassessed}.`;
}

function offer({ unit, people, others, in_scope }) {
  const add = in_scope ? Object.assign(button("", () => pickUnits([unit]), t("Add")), { ariaLabel: t("Add {unit}", { unit }) }) : element("small", "quiet", t("not yours"));
  return element("li", "foot", element("span", "", t("{unit}: {people} more, and {others} outside", { unit, people, others })), add);
}

export function showAudience(people) {
  say($("#audience"), people ? counts(people) : "");
  const neighbours = people?.neighbours.slice(0, OFFERED) ?? [];
  $("#neighbours").hidden = !neighbours.length;
  showRows($("#neighbours ul"), neighbours, offer);
}
