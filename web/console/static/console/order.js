// Area, signal, confirm. Nothing is chosen for the dispatcher.
import { showAudience } from "./audience.js";
import { chosenScenario, fitToMode, texts } from "./choices.js";
import { $, element, listed, plural, post, say, signalTitle } from "./common.js";
import { clearDrawing, drawnArea, setUpDrawing } from "./drawing.js";
import { drawChosenUnits } from "./map.js";
import { drawRegions, filterRegions } from "./regions.js";

const form = $("#order");
const confirm = $("#confirm");
let view, onSelection, requestKey;
let sending = false;
let foreseen = {}; // the server's preview of the request as it stands, or its refusal

const chosenRegions = () => {
  const codes = new Set(new FormData(form).getAll("region"));
  return view.regions.filter((region) => codes.has(region.code));
};
const chosenSignal = () => new FormData(form).get("signal");
const isDrawn = () => Object.keys(drawnArea()).length > 0;

export function setUpOrder(sharedView, selectionChanged) {
  view = sharedView;
  onSelection = selectionChanged;
  // Enter in a field must never sound a siren.
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", changed);
  confirm?.addEventListener("click", send);
  if (confirm) setUpDrawing(() => changed({ target: {} }));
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
  if (confirm) foresee();
}

function choose(signal, message, seconds) {
  for (const radio of form.querySelectorAll("[name=signal]")) radio.checked = radio.value === signal;
  form.elements.message.value = texts.has(message) ? message : "";
  form.elements.seconds.value = seconds;
}

function changed({ target }) {
  if (target.id === "find") return filterRegions();
  requestKey = null;
  if (confirm) say($("#outcome"), "");
  if (target.name === "mode" || target.name === "signal") {
    // What was picked for a test is never carried over into a live alert, nor words to another signal.
    form.elements.scenario.value = "";
    choose(target.name === "signal" ? target.value : "", "", target.dataset.seconds ?? "");
    fitToMode();
  } else if (target.name === "scenario") {
    const { signal = "", message = "", seconds = "", regions = [] } = chosenScenario() ?? {};
    choose(signal, message, seconds);
    if (regions.length && !chosenRegions().length && !isDrawn()) drawRegions(view.regions, new Set(regions));
  }
  selectionChanged();
}

function request() {
  const { mode, scenario, message, seconds } = form.elements;
  const what = { signal: chosenSignal(), message: message.value, scenario: scenario.value || null };
  const regions = chosenRegions().map((region) => region.code);
  return { regions, ...drawnArea(), mode: mode.value, ...what, seconds: seconds.valueAsNumber };
}

function missing() {
  const { mode, seconds } = form.elements;
  return [
    [chosenRegions().length || isDrawn(), "Choose an area"],
    [mode.value, "Choose a mode"],
    [chosenSignal(), "Choose a signal"],
    [seconds.validity.valid, `Give a length of 1 to ${seconds.max} seconds`],
  ].find(([given]) => !given)?.[1];
}

/** The button never waits for this: a slow preview must not hold up an alert. */
async function foresee() {
  const mine = (foreseen = {});
  showOrder();
  if (!chosenRegions().length && !isDrawn()) return drawChosenUnits([]);
  const { regions, polygon, circle, units } = request();
  const body = missing() ? { regions, polygon, circle, units, mode: "silent" } : request();
  try {
    mine.preview = await post("/activations/preview", body);
  } catch (error) {
    if (error.refused) mine.refusal = error.message;
  }
  if (mine !== foreseen) return;
  drawChosenUnits(isDrawn() ? (mine.preview?.units ?? []) : []);
  showOrder();
}

function wording(mode, signal, where) {
  const title = chosenScenario()?.title ?? signalTitle(signal);
  if (mode === "live") return `Sound ${title.toUpperCase()} on ${where}`;
  if (mode === "silent") return `Run a silent test of ${where}`;
  return signal === "test" ? `Play the test signal on ${where}` : `Drill: play the real “${title}” signal aloud on ${where}`;
}

function notes({ preview, refusal }) {
  if (!preview) return refusal ?? "";
  const stops = preview.stops.length ? [`It stops No. ${preview.stops.join(", ")} on these sirens.`] : [];
  const waits = preview.approval_wait_s ? [`It waits up to ${preview.approval_wait_s} s for a second person.`] : [];
  return [...preview.warnings, ...stops, ...waits].join("\n");
}

export function showOrder() {
  if (!confirm) return;
  const { mode, message, seconds } = form.elements;
  $("#what").hidden = !mode.value;
  $("#details").hidden = !chosenSignal();
  form.dataset.mode = mode.value;
  say($("#words"), texts.get(message.value) ?? "");
  say($("#foreseen"), notes(foreseen));
  showAudience(missing() || mode.value === "silent" ? null : foreseen.preview?.people);
  confirm.disabled = sending || Boolean(missing());
  if (missing()) return say(confirm, missing());
  const regions = chosenRegions();
  const units = [...new Set(regions.flatMap((region) => region.units))];
  const count = isDrawn() ? foreseen.preview?.units.length : units.length;
  const unready = isDrawn() ? foreseen.preview?.not_ready.length : units.filter((id) => !view.units.get(id)?.ready).length;
  const places = [...regions.map((region) => region.name), ...(isDrawn() ? ["the area marked on the map"] : [])];
  const where = `${count === undefined ? "the sirens" : plural(count, "siren")} in ${listed(places)}`;
  const detail = `for ${seconds.valueAsNumber} s${unready ? ` · ${unready} not ready` : ""}`;
  const text = `${wording(mode.value, chosenSignal(), where)} `;
  if (confirm.textContent !== text + detail) confirm.replaceChildren(text, element("small", "", detail));
}

async function send() {
  // The key outlives a failed try, so that pressing again cannot sound twice.
  requestKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
  sending = confirm.disabled = true;
  const outcome = $("#outcome");
  try {
    const { id, state } = await post("/activations", request(), { "Idempotency-Key": requestKey });
    requestKey = null;
    form.reset();
    clearDrawing();
    filterRegions();
    say(outcome, state === "pending" ? `Activation ${id} is NOT sounding yet: it waits for a second person.` : `Activation ${id} was accepted.`);
    outcome.classList.toggle("bad", state === "pending");
  } catch (error) {
    const unsure = "No answer from the server. Press again: it will not sound twice.";
    say(outcome, error.refused ? `Refused. ${error.message}` : unsure);
    outcome.classList.add("bad");
  }
  sending = false;
  selectionChanged();
}
