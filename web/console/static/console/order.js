// Area, signal, confirm. Nothing is chosen for the dispatcher.
import { $, element, listed, plural, post, say, signalTitle } from "./common.js";
import { drawRegions, filterRegions } from "./regions.js";

const form = $("#order");
const confirm = $("#confirm");
let view, onSelection, requestKey;
let sending = false;

const chosenRegions = () => {
  const codes = new Set(new FormData(form).getAll("region"));
  return view.regions.filter((region) => codes.has(region.code));
};

export function setUpOrder(sharedView, selectionChanged) {
  view = sharedView;
  onSelection = selectionChanged;
  // Enter in a field must never sound a siren.
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", changed);
  confirm?.addEventListener("click", send);
  showOrder();
}

export function showRegions() {
  drawRegions(view.regions, new Set(new FormData(form).getAll("region")));
  selectionChanged();
}

function selectionChanged() {
  const byId = new Map(view.regions.map((region) => [region.id, region]));
  const chosen = new Set(chosenRegions());
  const within = (region) => region && (chosen.has(region) || within(byId.get(region.parent)));
  onSelection(new Set(view.regions.filter(within).map((region) => region.id)));
  showOrder();
}

function changed({ target }) {
  if (target.id === "find") return filterRegions();
  requestKey = null;
  if (confirm) say($("#outcome"), "");
  if (target.name === "mode") {
    // A signal picked for a test is never carried over into a live alert.
    for (const label of $("#signals").children) {
      $("input", label).checked = false;
      label.hidden = target.value === "live" && label.dataset.meaning === "test";
    }
  }
  if (target.name === "signal") form.elements.seconds.value = target.dataset.seconds;
  selectionChanged();
}

function wording(mode, signal, where) {
  const title = signalTitle(signal);
  if (mode === "live") return `Sound ${title.toUpperCase()} on ${where}`;
  if (mode === "silent") return `Run a silent test of ${where}`;
  return signal === "test" ? `Play the test signal on ${where}` : `Drill: play the real “${title}” signal aloud on ${where}`;
}

export function showOrder() {
  if (!confirm) return;
  const { mode, signal, seconds } = form.elements;
  const regions = chosenRegions();
  $("#signals").hidden = !mode.value;
  $("#length").hidden = !signal.value;
  form.dataset.mode = mode.value;
  const missing = [
    [regions.length, "Choose an area"],
    [mode.value, "Choose a mode"],
    [signal.value, "Choose a signal"],
    [seconds.validity.valid, `Give a length of 1 to ${seconds.max} seconds`],
  ].find(([given]) => !given);
  confirm.disabled = sending || Boolean(missing);
  if (missing) return say(confirm, missing[1]);
  const units = [...new Set(regions.flatMap((region) => region.units))];
  const unready = units.filter((id) => !view.units.get(id)?.ready).length;
  const where = `${plural(units.length, "siren")} in ${listed(regions.map((region) => region.name))}`;
  const detail = `for ${seconds.valueAsNumber} s${unready ? ` · ${unready} not ready` : ""}`;
  const text = `${wording(mode.value, signal.value, where)} `;
  if (confirm.textContent !== text + detail) confirm.replaceChildren(text, element("small", "", detail));
}

async function send() {
  const { mode, signal, seconds } = form.elements;
  const regions = chosenRegions().map((region) => region.code);
  const body = { regions, mode: mode.value, signal: signal.value, seconds: seconds.valueAsNumber };
  // The key outlives a failed try, so that pressing again cannot sound twice.
  requestKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
  sending = confirm.disabled = true;
  const outcome = $("#outcome");
  try {
    const activation = await post("/activations", body, { "Idempotency-Key": requestKey });
    requestKey = null;
    form.reset();
    filterRegions();
    say(outcome, `Activation ${activation.id} was accepted.`);
    outcome.classList.remove("bad");
  } catch (error) {
    const unsure = "No answer from the server. Press again: it will not sound twice.";
    say(outcome, error.refused ? `Refused. ${error.message}` : unsure);
    outcome.classList.add("bad");
  }
  sending = false;
  selectionChanged();
}
