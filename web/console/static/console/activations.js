// A card for each activation. Cards are updated in place, so that Stop stays under the pointer.
import { $, age, ask, element, post, reason, say, secondsSince } from "../pages/common.js";
import { listed, modeTitle, number, sirens, span, t } from "../pages/words.js";
import { signalTitle } from "./choices.js";
import { prepareAgain } from "./order.js";

const STATES = { failed: t("failed"), unknown: t("unknown"), sent: t("sent"), received: t("received"), sounded: t("sounded") };
const CORRECTABLE_S = 3600;
const cards = new Map();

function act(card, selector, action) {
  $(selector, card)?.addEventListener("click", async (event) => {
    // The second half of a double click could land on the card that has moved up.
    if (event.detail > 1) return;
    try {
      await action();
      say($(".notice", card), "");
    } catch (error) {
      say($(".notice", card), reason(error));
    }
  });
}

function newCard(activation) {
  const card = $("#activation").content.firstElementChild.cloneNode(true);
  const path = `/activations/${activation.id}`;
  for (const [state, word] of Object.entries(STATES)) {
    $("dl", card).append(element("div", state, element("dt", "", word), element("dd", "")));
  }
  $(".report", card).href = `/api/v1${path}/report?format=pdf`;
  act(card, ".stop", () => post(`${path}/stop`, {}));
  act(card, ".correct", () => post(`${path}/correct`, {}));
  act(card, ".approve", () => post(`${path}/approve`, {}));
  act(card, ".override button", () => post(`${path}/approve`, { override: $(".override input", card).value }));
  act(card, ".retry", async () => {
    const { items } = await ask(`/api/v1${path}/deliveries?limit=5000`);
    prepareAgain(activation, items.filter(({ state }) => ["failed", "unknown"].includes(state)).map(({ unit }) => unit));
  });
  return card;
}

function problems({ problems, units, state, stop_unconfirmed }) {
  const lines = ["failed", "unknown"].flatMap((kind) => {
    const first = problems.filter(([, its]) => its === kind).map(([name, , cause]) => (cause ? `${name} (${cause.toLowerCase()})` : name)).slice(0, 4);
    const names = units[kind] > first.length ? t("{names} and {more} more", { names: first.join(", "), more: units[kind] - first.length }) : first.join(", ");
    return first.length ? [kind === "failed" ? t("Failed: {names}", { names }) : t("No answer: {names}", { names })] : [];
  });
  if (stop_unconfirmed && state !== "ended") lines.unshift(t("Stop not confirmed by {count} siren|Stop not confirmed by {count} sirens", { count: stop_unconfirmed }));
  return lines.join("\n");
}

function warned({ people, mode, state }) {
  if (["silent", "routine"].includes(mode) || ["pending", "cancelled"].includes(state)) return "";
  if (!people) return t("People warned: unknown");
  const counts = mode === "live" ? t("People warned: {warned} of {reachable} in reach", people) : t("People who heard the test: {warned} of {reachable} in reach", people);
  const unassessed = people.unassessed ? `; ${t("unknown for {count} siren|unknown for {count} sirens", { count: people.unassessed })}` : "";
  return `${counts}${people.stale ? ` (${t("stale")})` : ""}${unassessed}`;
}

function progress({ state, staged, signal, started_at, ends_at }) {
  // A stage goes on until it is changed, and a microphone until it is released.
  if (state === "standing" && (staged || signal === "microphone")) return t("began {when}", { when: age(started_at) });
  if (state === "standing") return t("{time} left", { time: span(-secondsSince(ends_at)) });
  if (state === "pending") return t("waits for approval");
  if (state === "cancelled") return t("cancelled");
  return `${state === "stopped" ? t("stopped") : t("ended")} · ${t("began {when}", { when: age(started_at) })}`;
}

export const headline = ({ mode, signal }) => (signal === "test" && mode !== "live" ? modeTitle(mode) : `${modeTitle(mode)} · ${signalTitle(signal)}`);

function fill(card, activation, names) {
  const { id, state, mode, units } = activation;
  const [standing, pending] = [state === "standing", state === "pending"];
  card.className = `${state} ${mode}`;
  say($("h3", card), headline(activation));
  const places = [...activation.regions.map((code) => names.get(code) ?? code), ...(activation.polygon || activation.circle ? [t("a drawn area")] : [])];
  const message = activation.message && t("message “{name}”", { name: activation.message });
  say($(".where", card), [listed(places), sirens(units.total), message].filter(Boolean).join(" · "));
  say($(".when", card), `${t("No. {id}", { id: String(id) })} · ${activation.who} · ${progress(activation)}`);
  say($(".waiting", card), pending ? t("Not sounding yet. Unless cancelled, it sounds in {time}.", { time: span(-secondsSince(activation.started_at)) }) : "");
  $("dl", card).hidden = pending || state === "cancelled";
  $(".report", card).hidden = standing || $("dl", card).hidden;
  say($(".warned", card), warned(activation));
  say($(".proof", card), units.sounded ? t("Sound sensed at {sensed}, only driven at {driven}", { sensed: activation.sensed, driven: units.sounded - activation.sensed }) : "");
  for (const kind in STATES) {
    say($(`.${kind} dd`, card), number(units[kind]));
    $(`.${kind}`, card).classList.toggle("some", units[kind] > 0);
  }
  say($(".problems", card), $("dl", card).hidden ? "" : problems(activation));
  if (!$(".stop", card)) return;
  say($(".stop", card), standing ? t("Stop") : pending ? t("Cancel") : "");
  const own = activation.actor === document.body.dataset.user;
  $(".approve", card).hidden = !pending || own;
  $(".override", card).hidden = !pending || !own;
  $(".retry", card).hidden = !standing || !(units.failed + units.unknown) || secondsSince(activation.started_at) < 3;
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
    if (!cards.has(activation.id)) cards.set(activation.id, newCard(activation));
    const card = cards.get(activation.id);
    fill(card, activation, names);
    if (list.children[place] !== card) list.insertBefore(card, list.children[place] ?? null);
  });
  $("#calm").hidden = activations.some((activation) => ["standing", "pending"].includes(activation.state));
}
