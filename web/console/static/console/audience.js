// Who would hear an activation, and the sirens next door that its area's people depend on.
import { $, element, figure, say } from "./common.js";
import { pickUnit } from "./drawing.js";
import { button, showRows } from "./rows.js";

const OFFERED = 5;

function counts({ in_area, hear, others, unassessed, stale }) {
  const who = in_area ? `${figure(hear)} of its ${figure(in_area)} people would hear it, and ${figure(others)} outside` : `${figure(others)} people would hear it`;
  return `${who}${stale ? " (stale)" : ""}${unassessed ? `; unknown for ${unassessed} of the sirens` : ""}.`;
}

function offer({ unit, people, others, in_scope }) {
  const add = in_scope ? Object.assign(button("", () => pickUnit(unit), "Add"), { ariaLabel: `Add ${unit}` }) : element("small", "quiet", "not yours");
  return element("li", "foot", element("span", "", `${unit}: ${figure(people)} more, and ${figure(others)} outside`), add);
}

export function showAudience(people) {
  say($("#audience"), people ? counts(people) : "");
  const neighbours = people?.neighbours.slice(0, OFFERED) ?? [];
  $("#neighbours").hidden = !neighbours.length;
  showRows($("#neighbours ul"), neighbours, offer);
}
