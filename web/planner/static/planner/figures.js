// The plan in figures, its largest gaps, and how its report stands.
import { $, button, element, say } from "../pages/common.js";
import { number, share, signed, t } from "../pages/words.js";

export function showFigures(figures, before, goal) {
  const { people, people_covered } = figures;
  say($("#share"), share(people_covered, people));
  say($("#covered"), t("{covered} of {people} people are covered", { covered: Math.round(people_covered), people: Math.round(people) }));
  $("#bar").style.width = `${(100 * people_covered) / people}%`;
  Object.assign($("#aim"), { hidden: goal.kind !== "coverage", title: `${t("Goal")}: ${share(goal.value, 1)}` }).style.left = `${100 * goal.value}%`;
  say($("#count"), number(figures.sirens));
  say($("#cost"), number(figures.cost));
  say($("#land"), share(figures.area_covered_km2, figures.area_km2));
  const change = before ? Math.round(people_covered) - Math.round(before.people_covered) : 0;
  say($("#change"), change ? t("{change} person|{change} people", { change: signed(change), count: Math.abs(change) }) : "");
  $("#change").className = `tag ${change > 0 ? "success" : "error"}`;
}

export function showGaps(gaps, goTo) {
  const rows = gaps.map(({ at, people }) => element("li", "", button("", () => goTo(at), t("{count} person|{count} people", { count: people }))));
  $("#gaps").replaceChildren(...(rows.length ? rows : [element("li", "quiet", t("Everyone is covered."))]));
}

export function showReport({ current, job, warnings }) {
  const writing = Boolean(job?.active);
  $("#results").hidden = writing || !current;
  $("#outdated").hidden = writing || current;
  $("#writing").hidden = !writing;
  $("#remarks").replaceChildren(...warnings.map((text) => element("p", "notice warning", text)));
  say($("#failure"), job?.bad ? job.text : "");
  if (!writing) return;
  say($("#writing p"), job.text);
  $("#writing progress").value = job.percent ?? 0;
}
