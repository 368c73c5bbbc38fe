// A card for each activation. Cards are updated in place, so that Stop stays under the pointer.
import { $, age, element, figure, listed, plural, post, say, secondsSince, signalTitle, span } from "./common.js";

const STATES = ["failed", "unknown", "sent", "received", "sounded"];
const MODES = { live: "LIVE", test: "Audible test", silent: "Silent test" };
const CORRECTABLE_S = 3600;
const cards = new Map();

function act(card, selector, path, body = () => ({})) {
  const button = $(selector, card);
  button?.addEventListener("click", async (event) => {
    // The second half of a double click could land on the card that has moved up.
    if (event.detail > 1) return;
    try {
      await post(path, body());
      say($(".notice", card), "");
    } catch (error) {
      say($(".notice", card), error.refused ? error.message : "No answer from the server. Press it again.");
    }
  });
}

function newCard(id) {
  const card = $("#activation").content.firstElementChild.cloneNode(true);
  for (const state of STATES) {
    $("dl", card).append(element("div", state, element("dt", "", state), element("dd", "")));
  }
  act(card, ".stop", `/activations/${id}/stop`);
  act(card, ".correct", `/activations/${id}/correct`);
  act(card, ".approve", `/activations/${id}/approve`);
  act(card, ".override button", `/activations/${id}/approve`, () => ({ override: $(".override input", card).value }));
  return card;
}

function problems({ problems, units, state, stop_unconfirmed }) {
  const lines = ["failed", "unknown"].flatMap((kind) => {
    const names = problems.filter(([, its]) => its === kind).map(([name, , cause]) => (cause ? `${name} (${cause.toLowerCase()})` : name)).slice(0, 4);
    const more = units[kind] > names.length ? ` and ${units[kind] - names.length} more` : "";
    return names.length ? [`${kind === "failed" ? "Failed" : "No answer"}: ${names.join(", ")}${more}`] : [];
  });
  if (stop_unconfirmed && state !== "ended") lines.unshift(`Stop not confirmed by ${plural(stop_unconfirmed, "siren")}`);
  return lines.join("\n");
}

function warned({ people, mode, state }) {
  if (mode === "silent" || ["pending", "cancelled"].includes(state)) return "";
  if (!people) return "People warned: unknown";
  const doubt = `${people.stale ? " (stale)" : ""}${people.unassessed ? `; unknown for ${plural(people.unassessed, "siren")}` : ""}`;
  return `People warned: ${figure(people.warned)} of ${figure(people.reachable)} in reach${doubt}`;
}

function progress({ state, started_at, ends_at }) {
  if (state === "standing") return `${span(-secondsSince(ends_at))} left`;
  return state === "pending" ? "waits for approval" : state === "cancelled" ? state : `${state} · began ${age(started_at)}`;
}

function fill(card, activation, names) {
  const { id, state, mode, units } = activation;
  const [standing, pending] = [state === "standing", state === "pending"];
  card.className = `${state} ${mode}`;
  say($("h3", card), activation.signal === "test" && mode !== "live" ? MODES[mode] : `${MODES[mode]} · ${signalTitle(activation.signal)}`);
  const places = [...activation.regions.map((code) => names.get(code) ?? code), ...(activation.polygon || activation.circle ? ["a drawn area"] : [])];
  const message = activation.message && `message “${activation.message}”`;
  say($(".where", card), [listed(places), plural(units.total, "siren"), message].filter(Boolean).join(" · "));
  say($(".when", card), `No. ${id} · ${activation.actor} · ${progress(activation)}`);
  say($(".waiting", card), pending ? `Not sounding yet. Unless cancelled, it sounds in ${span(-secondsSince(activation.started_at))}.` : "");
  $("dl", card).hidden = pending || state === "cancelled";
  say($(".warned", card), warned(activation));
  say($(".proof", card), units.sounded ? `Sound sensed at ${activation.sensed}, only driven at ${units.sounded - activation.sensed}` : "");
  for (const kind of STATES) {
    say($(`.${kind} dd`, card), String(units[kind]));
    $(`.${kind}`, card).classList.toggle("some", units[kind] > 0);
  }
  say($(".problems", card), $("dl", card).hidden ? "" : problems(activation));
  if (!$(".stop", card)) return;
  say($(".stop", card), standing ? "Stop" : pending ? "Cancel" : "");
  const own = activation.actor === document.body.dataset.user;
  $(".approve", card).hidden = !pending || own;
  $(".override", card).hidden = !pending || !own;
  $(".correct", card).hidden = !activation.correctable || secondsSince(activation.ends_at) > CORRECTABLE_S;
}

export function showActivations({ activations, regions }) {
  const names = new Map(regions.map((region) => [region.code, region.name]));
  const list = $("#activations");
  for (const [id, card] of cards) {
    if (activations.some((activation) => activation.id === id)) continue;
    card.remove();
    cards.delete(id);
  }
  activations.forEach((activation, place) => {
    if (!cards.has(activation.id)) cards.set(activation.id, newCard(activation.id));
    const card = cards.get(activation.id);
    fill(card, activation, names);
    if (list.children[place] !== card) list.insertBefore(card, list.children[place] ?? null);
  });
  $("#calm").hidden = activations.some((activation) => ["standing", "pending"].includes(activation.state));
}
