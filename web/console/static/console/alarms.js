// A line for each cause of faults.
import { $, button, element, post, reason, say, showRows } from "../pages/common.js";
import { look } from "../pages/watch.js";
import { listed, moment, sirens, t } from "../pages/words.js";
import { counted, mark, named } from "./rows.js";

const PRIORITIES = { high: t("High priority"), medium: t("Medium priority"), low: t("Low priority") };
const shelving = $("#shelving"); // absent for a role that only watches

async function send(path, body) {
  try {
    await post(path, body);
    say($("#alarm-notice"), "");
    look();
    return true;
  } catch (error) {
    say($("#alarm-notice"), reason(error));
    return false;
  }
}

function openShelving(alarm, where) {
  shelving.reset();
  shelving.hidden = false;
  shelving.dataset.id = alarm.id;
  say($("strong", shelving), `${where}: ${alarm.description}`);
  shelving.elements.reason.focus();
}

function standing({ cleared_at, waiting, accepted_by, shelved, priority }) {
  if (shelved) return t("Shelved by {by} until {until}: {reason}", { ...shelved, until: moment(shelved.until) });
  if (cleared_at) return t("Mended, not yet accepted");
  return `${PRIORITIES[priority]} · ${waiting ? t("not accepted") : t("accepted by {name}", { name: accepted_by })}`;
}

function row(view, alarm) {
  const condition = alarm.kind === "offline" ? "offline" : alarm.priority === "low" ? "attention" : "disabled";
  const where = alarm.unit ?? alarm.region_name ?? t("The network");
  const title = alarm.unit ? named(view, where, condition) : element("span", "name", mark(condition), where);
  const foot = element("div", "foot", element("span", "quiet", standing(alarm)));
  if (shelving && alarm.waiting) foot.append(button("", () => send("/alarms/accept", { ids: [alarm.id] }), t("Accept")));
  if (shelving && !alarm.cleared_at) foot.append(button("", () => openShelving(alarm, where), t("Shelve")));
  const item = element("li", `${alarm.priority}${alarm.waiting ? " unaccepted" : ""}`, title, element("span", "age quiet"), element("span", "what", alarm.description), foot);
  const names = listed(alarm.named, alarm.named.length, alarm.held);
  if (alarm.held) item.append(element("details", "", element("summary", "", sirens(alarm.held)), names));
  return item;
}

export function showAlarms(view) {
  const { items, count } = view.alarms;
  say($("#fault-count"), counted(count, items.length));
  const rows = items.map((alarm) => ({ ...alarm, time: alarm.raised_at }));
  showRows($("#faults"), rows.length ? rows : [{}], (alarm) => (alarm.id ? row(view, alarm) : element("li", "quiet", t("None is standing."))));
}

shelving?.addEventListener("reset", () => (shelving.hidden = true));
shelving?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { reason, hours } = shelving.elements;
  if (await send(`/alarms/${shelving.dataset.id}/shelve`, { reason: reason.value, hours: hours.valueAsNumber })) shelving.reset();
});
