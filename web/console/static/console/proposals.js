// A card for each thing that a rule proposes to sound. Sounding takes two presses.
import { $, age, post, reason, say } from "../pages/common.js";
import { look } from "../pages/watch.js";
import { sirens, span, t } from "../pages/words.js";

const LAG_SHOWN_S = 60;
const cards = new Map();

function newCard({ id }) {
  const card = $("#proposal").content.firstElementChild.cloneNode(true);
  const arm = (armed) => {
    [$(".ask", card).hidden, $(".sure", card).hidden] = [armed, !armed];
    $(armed ? ".back" : ".arm", card).focus();
  };
  const answer = (how) => post(`/proposals/${id}/${how}`, {}).then(look, (error) => say($(".notice", card), reason(error)));
  const actions = { arm: () => arm(true), back: () => arm(false), go: () => answer("sound"), dismiss: () => answer("dismiss") };
  for (const [name, action] of Object.entries(actions)) {
    // The second half of a double click would land on the button that has taken its place.
    $(`.${name}`, card)?.addEventListener("click", (event) => event.detail > 1 || action());
  }
  return card;
}

function fill(card, { title, alert, severity, place, source, at, lag_s, units, reason }) {
  say($("h3", card), t("Proposed: {scenario}", { scenario: title }));
  say($(".where", card), [alert, severity, place, sirens(units)].filter(Boolean).join(" · "));
  const lag = lag_s >= LAG_SHOWN_S && t("came {time} late", { time: span(lag_s) });
  say($(".when", card), [source, age(at), lag, reason].filter(Boolean).join(" · "));
  if ($(".go", card)) say($(".go", card), t("Sound {scenario}, live: {sirens}", { scenario: title.toUpperCase(), sirens: sirens(units) }));
}

export function showProposals({ proposals }) {
  for (const [id, card] of cards) {
    if (proposals.some((proposal) => proposal.id === id)) continue;
    card.remove();
    cards.delete(id);
  }
  for (const proposal of proposals) {
    if (!cards.has(proposal.id)) cards.set(proposal.id, $("#proposals").appendChild(newCard(proposal)));
    fill(cards.get(proposal.id), proposal);
  }
}
