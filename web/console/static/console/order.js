// Area, signal, confirm. Nothing is chosen for the dispatcher.
import { $, element, post, say } from "../pages/common.js";
import { listed, t } from "../pages/words.js";
import { showAudience } from "./audience.js";
import { chosenScenario, fitToMode, signalTitle, texts } from "./choices.js";
import { clearDrawing, drawnArea, pickUnits, setUpDrawing } from "./drawing.js";
import { drawChosenUnits } from "./map.js";
import { drawRegions, filterRegions } from "./regions.js";
import { isVoice, setUpVoice, showVoice } from "./voice.js";

const form = $("#order");
const confirm = $("#confirm");
let view, onSelection, requestKey;
let sending = false;
let scenarioTicks = null; // regions that a scenario ticked give way to the next one's
let awaited; // the activation that was said to wait for approval
let foreseen = {}; // the server's preview of the request as it stands, or its refusal

const chosenRegions = () => {
  const codes = new Set(new FormData(form).getAll("region"));
  return view.regions.filter((region) => codes.has(region.code));
};
const chosenSignal = () => new FormData(form).get("signal");
const isDrawn = () => Object.keys(drawnArea()).length > 0;
const places = () => [...chosenRegions().map((region) => region.name), ...(isDrawn() ? [t("the area marked on the map")] : [])];

export function setUpOrder(sharedView, selectionChanged) {
  view = sharedView;
  onSelection = selectionChanged;
  // Enter in a field must never sound a siren.
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", changed);
  confirm?.addEventListener("click", send);
  if (confirm) setUpDrawing(() => changed({ target: {} }));
  if (confirm) setUpVoice();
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

const ticks = () => chosenRegions().map((region) => region.code).join("\n");

function changed({ target }) {
  if (target.name === "region" || !target.name) scenarioTicks = null;
  if (target.id === "find") return filterRegions();
  requestKey = null;
  if (confirm) say($("#outcome"), (awaited = ""));
  if (target.name === "mode" || target.name === "signal") {
    // What was picked for a test is never carried over into a live alert, nor words to another signal.
    form.elements.scenario.value = "";
    choose(target.name === "signal" ? target.value : "", "", target.dataset.seconds ?? "");
    fitToMode();
  } else if (target.name === "scenario") {
    const { signal = "", message = "", seconds = "", regions = [] } = chosenScenario() ?? {};
    choose(signal, message, seconds);
    if (ticks() === scenarioTicks || !(ticks() || isDrawn())) {
      drawRegions(view.regions, new Set(regions));
      scenarioTicks = ticks();
    }
  }
  selectionChanged();
  // On a low screen the signals would open behind the button.
  if (target.name === "mode" && form.scrollHeight > form.clientHeight) $("#signals").scrollIntoView({ block: "nearest" });
}

/** Fills the form in for these sirens. It is still the dispatcher who confirms. */
export function prepareAgain({ mode, signal, message, seconds }, units) {
  form.reset();
  clearDrawing();
  form.elements.mode.value = mode;
  fitToMode();
  choose(signal, message, seconds);
  pickUnits(units);
  $("#confirming").focus();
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
    [chosenRegions().length || isDrawn(), t("Choose an area")],
    [mode.value, t("Choose a mode")],
    [chosenSignal(), t("Choose a signal")],
    [seconds.validity.valid, t("Give a length of 1 to {most} seconds", { most: seconds.max })],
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

function wording(mode, signal, count, places) {
  const title = chosenScenario()?.title ?? signalTitle(signal);
  const where = count === undefined ? t("the sirens in {places}", { places }) : t("{count} siren in {places}|{count} sirens in {places}", { count, places });
  if (mode === "live") return t("Sound {title} on {where}", { title: title.toUpperCase(), where });
  if (mode === "silent") return t("Run a silent test of {where}", { where });
  return signal === "test" ? t("Play the test signal on {where}", { where }) : t("Drill: play the real “{title}” signal aloud on {where}", { title, where });
}

function hearers(mode, { preview }) {
  if (mode === "silent") return t("nothing will be heard");
  if (!preview?.people) return preview && t("people not counted");
  const count = preview.people.hear + preview.people.others;
  return mode === "live" ? t("warns {count} person|warns {count} people", { count }) : t("{count} person will hear the test|{count} people will hear the test", { count });
}

function notes({ preview, refusal }) {
  if (!preview) return refusal ?? "";
  const stops = preview.stops.length ? [t("It stops No. {ids} on these sirens.", { ids: preview.stops.join(", ") })] : [];
  const waits = preview.approval_wait_s ? [t("It waits up to {approval_wait_s} s for a second person.", preview)] : [];
  const lacks = chosenScenario()?.message && !texts.has(chosenScenario().message) ? [t("The scenario's message has been removed.")] : [];
  return [...lacks, ...preview.warnings, ...stops, ...waits].join("\n");
}

function forVoice() {
  const { regions, polygon, circle, units } = request();
  const drawn = new Set(isDrawn() ? foreseen.preview?.units : []);
  const ids = new Set(chosenRegions().flatMap((region) => region.units));
  return {
    area: regions.length || isDrawn() ? { regions, polygon, circle, units } : null,
    places: listed(places()),
    units: isVoice(form.elements.mode.value) ? [...view.units.values()].filter(({ id, name }) => ids.has(id) || drawn.has(name)) : [],
  };
}

export function showOrder() {
  if (!confirm) return;
  const { mode, message, seconds } = form.elements;
  showVoice(forVoice(), view.player);
  $("#what").hidden = !mode.value || isVoice(mode.value);
  $("#sirens").hidden = isVoice(mode.value);
  $("#details").hidden = !chosenSignal();
  form.dataset.mode = mode.value;
  say($("#words"), texts.get(message.value) ?? "");
  say($("#foreseen"), notes(foreseen));
  showAudience(missing() || mode.value === "silent" ? null : foreseen.preview?.people);
  confirm.disabled = sending || Boolean(missing());
  if (view.activations.some(({ id, state }) => id === awaited && state !== "pending")) say($("#outcome"), (awaited = ""));
  if (sending || missing()) return say(confirm, sending ? t("Sending…") : missing());
  const regions = chosenRegions();
  const units = [...new Set(regions.flatMap((region) => region.units))];
  const count = isDrawn() ? foreseen.preview?.units.length : units.length;
  const unready = isDrawn() ? foreseen.preview?.not_ready.length : units.filter((id) => !view.units.get(id)?.ready).length;
  const unusual = message.value && message.value !== chosenScenario()?.message && t("message “{name}”", { name: message.value });
  const details = [unusual, hearers(mode.value, foreseen), t("for {n} s", { n: seconds.valueAsNumber }), unready && t("{n} not ready", { n: unready })];
  const detail = details.filter(Boolean).join(" · ");
  const text = `${wording(mode.value, chosenSignal(), count, listed(places()))} `;
  if (confirm.textContent !== text + detail) confirm.replaceChildren(text, element("small", "", detail));
}

async function send() {
  // The key outlives a failed try, so that pressing again cannot sound twice.
  requestKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
  const key = requestKey;
  sending = true;
  showOrder();
  const outcome = $("#outcome");
  try {
    const { id, state } = await post("/activations", request(), { "Idempotency-Key": requestKey });
    awaited = state === "pending" && id;
    if (requestKey === key) {
      // Otherwise the next order is being filled in already.
      requestKey = scenarioTicks = null;
      form.reset();
      clearDrawing();
      filterRegions();
    }
    say(outcome, state === "pending" ? t("Activation {id} is NOT sounding yet: it waits for a second person.", { id }) : t("Activation {id} was accepted.", { id }));
    outcome.classList.toggle("error", state === "pending");
  } catch (error) {
    const unsure = t("No answer from the server. Press again: it will not sound twice.");
    say(outcome, error.refused ? `${t("Refused.")} ${error.message}` : unsure);
    outcome.classList.add("error");
  }
  sending = false;
  selectionChanged();
  if ([confirm, document.body].includes(document.activeElement)) outcome.focus(); // the button has gone grey, and would take the keyboard with it
}
