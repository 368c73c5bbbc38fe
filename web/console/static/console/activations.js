// A card for each activation. Cards are updated in place, so that Stop stays under the pointer.
import { $, age, element, listed, plural, post, say, secondsSince, signalTitle, span } from "./common.js";

const STATES = ["failed", "unknown", "sent", "received", "sounded"];
const MODES = { live: "LIVE", test: "Audible test", silent: "Silent test" };
const cards = new Map();

function newCard(id) {
  const card = $("#activation").content.firstElementChild.cloneNode(true);
  for (const state of STATES) {
    $("dl", card).append(element("div", state, element("dt", "", state), element("dd", "")));
  }
  $(".stop", card)?.addEventListener("click", async (event) => {
    // The second half of a double click could land on the card that has moved up.
    if (event.detail > 1) return;
    try {
      await post(`/activations/${id}/stop`, {});
      say($(".notice", card), "");
    } catch (error) {
      say($(".notice", card), error.refused ? error.message : "No answer from the server. Press Stop again.");
    }
  });
  return card;
}

function problems({ problems, units, state, stop_unconfirmed }) {
  const lines = ["failed", "unknown"].flatMap((kind) => {
    const names = problems.filter(([, its]) => its === kind).map(([name]) => name).slice(0, 4);
    const more = units[kind] > names.length ? ` and ${units[kind] - names.length} more` : "";
    return names.length ? [`${kind === "failed" ? "Failed" : "No answer"}: ${names.join(", ")}${more}`] : [];
  });
  if (stop_unconfirmed && state !== "ended") lines.unshift(`Stop not confirmed by ${plural(stop_unconfirmed, "siren")}`);
  return lines.join("\n");
}

function fill(card, activation, names) {
  const { id, state, mode, units } = activation;
  const standing = state === "standing";
  card.className = `${state} ${mode}`;
  say($("h3", card), activation.signal === "test" && mode !== "live" ? MODES[mode] : `${MODES[mode]} · ${signalTitle(activation.signal)}`);
  const where = listed(activation.regions.map((code) => names.get(code) ?? code));
  say($(".where", card), `${where} · ${plural(units.total, "siren")}`);
  const progress = standing ? `${span(-secondsSince(activation.ends_at))} left` : `${state} · began ${age(activation.started_at)}`;
  say($(".when", card), `No. ${id} · ${activation.actor} · ${progress}`);
  for (const kind of STATES) {
    say($(`.${kind} dd`, card), String(units[kind]));
    $(`.${kind}`, card).classList.toggle("some", units[kind] > 0);
  }
  say($(".problems", card), problems(activation));
  const stop = $(".stop", card);
  if (stop) stop.hidden = !standing;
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
  $("#calm").hidden = activations.some((activation) => activation.state === "standing");
}
