// The fault lamp, its sounder, and a line for each cause.
import { $, element, listed, plural, post, say } from "./common.js";
import { button, counted, mark, named, showRows } from "./rows.js";
import { isBlocked, sound } from "./sounder.js";

const UNITS_NAMED = 60;
const shelving = $("#shelving"); // absent for a role that only watches
let waiting = [];
let lossAccepted = false;

async function send(path, body) {
  try {
    await post(path, body);
    say($("#alarm-notice"), "");
    return true;
  } catch (error) {
    say($("#alarm-notice"), error.refused ? error.message : "No answer from the server.");
    return false;
  }
}

const accept = (ids) => send("/alarms/accept", { ids });

function openShelving(alarm, where) {
  shelving.reset();
  shelving.hidden = false;
  shelving.dataset.id = alarm.id;
  say($("strong", shelving), `Shelve ${where}: ${alarm.description}`);
  shelving.elements.reason.focus();
}

function standing({ cleared_at, waiting, accepted_by, shelved, priority }) {
  if (shelved) return `Shelved by ${shelved.by} until ${new Date(shelved.until).toLocaleString()}: ${shelved.reason}`;
  if (cleared_at) return "Mended, not yet accepted";
  return `${priority[0].toUpperCase()}${priority.slice(1)} priority · ${waiting ? "not accepted" : `accepted by ${accepted_by}`}`;
}

function row(view, alarm) {
  const condition = alarm.kind === "offline" ? "offline" : alarm.priority === "low" ? "attention" : "disabled";
  const where = alarm.unit ?? alarm.region_name ?? "The network";
  const title = alarm.unit ? named(view, where, condition) : element("span", "name", mark(condition), where);
  const foot = element("div", "foot", element("span", "quiet", standing(alarm)));
  if (shelving && alarm.waiting) foot.append(button("", () => accept([alarm.id]), "Accept"));
  if (shelving && !alarm.cleared_at) foot.append(button("", () => openShelving(alarm, where), "Shelve"));
  const item = element("li", `${alarm.priority}${alarm.waiting ? " unaccepted" : ""}`, title, element("span", "", alarm.description), element("span", "age quiet"), foot);
  const held = [...new Set(alarm.holds.filter((fault) => fault.standing).map((fault) => fault.unit))];
  if (held.length) item.append(element("details", "", element("summary", "", plural(held.length, "siren")), listed(held, UNITS_NAMED)));
  return item;
}

/** `lost` means that orders cannot be sent, which the server may be unable to announce. */
export function showAlarms(view, lost) {
  const { items, count, lamp } = view.alarms;
  waiting = view.alarms.waiting;
  lossAccepted &&= lost;
  const calling = lamp === "flashing" || (lost && !lossAccepted);
  const state = calling ? "flashing" : lost ? "steady" : lamp;
  $("#lamp").className = state;
  say($("#lamp span"), state === "off" ? "No fault" : waiting.length ? `${plural(waiting.length, "fault")} to accept` : "Fault");
  $("#accept").hidden = !(shelving && waiting.length) && !(lost && !lossAccepted);
  sound(calling && (Boolean(shelving) || (lost && !lossAccepted)));
  $("#muted").hidden = !shelving || !isBlocked();
  say($("#fault-count"), counted(count, items.length));
  const rows = items.map((alarm) => ({ ...alarm, time: alarm.raised_at }));
  showRows($("#faults"), rows.length ? rows : [{}], (alarm) => (alarm.id ? row(view, alarm) : element("li", "quiet", "None is standing.")));
}

$("#accept").addEventListener("click", () => {
  lossAccepted = true;
  if (shelving && waiting.length) accept(waiting);
});
shelving?.addEventListener("reset", () => (shelving.hidden = true));
shelving?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { reason, hours } = shelving.elements;
  if (await send(`/alarms/${shelving.dataset.id}/shelve`, { reason: reason.value, hours: hours.valueAsNumber })) shelving.reset();
});
