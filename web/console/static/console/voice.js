// The last step for speech: the microphone, a routine announcement, or the player.
import { $, post, reason, say } from "../pages/common.js";
import { listed, sirens, t } from "../pages/words.js";
import { fillOptions } from "./choices.js";
import { dropMicrophone, microphone, resumeMicrophone, useMicrophone } from "./microphone.js";
import { talk } from "./talk.js";

const form = $("#order");
const panel = $("#voice");
const METER_RANGE_DB = 60;
let chosen = { area: null, places: "", units: [] };
let recordings = [];
let player = { cut_off_by: [] };
let keyed = null; // the button that is down, and how to release it
let sending = false;

export const isVoice = (mode) => ["microphone", "routine", "player"].includes(mode);
const recording = () => recordings.find(({ name }) => name === form.elements.recording.value);

function tell(text, error = true) {
  say($("#voice-notice"), text);
  $("#voice-notice").classList.toggle("error", error);
}

function press(button) {
  if (keyed || button.disabled) return;
  const mine = (keyed = { button, state: "keying" });
  mine.release = talk({ ...chosen.area, routine: button.id === "page" }, (state, text) => {
    if (keyed && keyed !== mine) return;
    mine.state = state;
    if (state === "off") keyed = null;
    tell(text, state !== "on");
    showVoice();
  });
}

function lift() {
  keyed?.release();
  keyed = null;
  showVoice();
}

async function start() {
  const { mode, announcement } = form.elements;
  sending = true;
  showVoice();
  try {
    const { id, warnings } = await (mode.value === "player"
      ? post("/player/play", { ...chosen.area, recording: recording().name })
      : post("/activations", { ...chosen.area, mode: "routine", message: announcement.value }));
    announcement.value = form.elements.recording.value = "";
    tell([t("Activation {id} was accepted.", { id }), warnings.length ? t("Some sirens are left out.") : ""].join(" "), false);
  } catch (error) {
    tell(reason(error));
  }
  sending = false;
  showVoice();
}

function startLabel(mode, places) {
  const name = mode === "player" ? recording()?.name : form.elements.announcement.value;
  if (!chosen.area) return [t("Choose an area")];
  if (!name) return [mode === "player" ? t("Choose a recording") : t("Choose a message")];
  if (mode === "routine") return [t("Announce “{name}” in {places}", { name, places }), true];
  return [recording().emergency ? t("Play the EMERGENCY recording “{name}” in {places}", { name, places }) : t("Play “{name}” once in {places}", { name, places }), true];
}

function showMicrophone(able) {
  const idle = { speak: t("Hold to speak: EMERGENCY"), page: t("Hold to speak: routine") };
  for (const button of panel.querySelectorAll(".talk")) {
    const down = keyed?.button === button;
    button.disabled = !down && (Boolean(keyed) || !chosen.area || !microphone.open);
    button.ariaPressed = down;
    say(button, !down ? idle[button.id] : keyed.state === "on" ? t("ON AIR. Release to stop") : t("Connecting…"));
  }
  say($("#hearers"), chosen.area ? t("Heard on {sirens} in {places}", { sirens: sirens(able), places: chosen.places }) : t("Choose an area"));
  say($("#microphone-trouble"), microphone.trouble);
}

/** `now` has the chosen `area` (null for none), its `places` in words, and its `units`. */
export function showVoice(now = chosen, state = player) {
  if (!panel) return;
  const moved = JSON.stringify(now.area) !== JSON.stringify(chosen.area);
  [chosen, player] = [now, state];
  const mode = form.elements.mode.value;
  if (keyed && (moved || mode !== "microphone")) return lift();
  for (const part of form.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.split(" ").includes(mode);
  const mute = chosen.units.filter((unit) => !unit.speech).map((unit) => unit.name);
  say($("#mute"), mute.length ? t("Cannot carry speech: {names}", { names: listed(mute, 12) }) : "");
  showMicrophone(chosen.units.length - mute.length);
  const [label, ready] = startLabel(mode, chosen.places);
  say($("#start"), sending ? t("Sending…") : label);
  $("#start").disabled = sending || !ready;
  $("#start").classList.toggle("urgent", mode === "player" && Boolean(recording()?.emergency));
  const cut = player.cut_off_by;
  $("#cut-off").hidden = cut.length > 0;
  say($("#restore"), cut.length ? t("Cut off by {names}. Release the emergency stop", { names: listed(cut) }) : "");
}

export function takeVoiceChoices(choices) {
  if (!panel) return;
  recordings = choices.recordings;
  const title = ({ name, emergency }) => (emergency ? `${name} · ${t("Emergency")}` : name);
  fillOptions(form.elements.recording, "—", recordings.map((each) => [each.name, title(each)]));
  fillOptions(form.elements.announcement, "—", choices.announcements.map((name) => [name, name]));
  showVoice();
}

export function setUpVoice() {
  for (const button of panel.querySelectorAll(".talk")) {
    button.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      button.setPointerCapture(event.pointerId);
      press(button);
    });
    button.addEventListener("lostpointercapture", lift);
    button.addEventListener("contextmenu", (event) => event.preventDefault());
    // Not everyone can hold a key, so from the keyboard one press starts and the next stops.
    button.addEventListener("keydown", (event) => event.repeat && event.preventDefault());
    button.addEventListener("click", (event) => event.detail || event.pointerType || (keyed ? lift() : press(button)));
  }
  addEventListener("keydown", (event) => event.key === "Escape" && lift());
  for (const name of ["blur", "pagehide"]) addEventListener(name, lift);
  form.addEventListener("input", ({ target }) => {
    if (!keyed) tell("");
    if (target.name === "mode" && target.value === "microphone") useMicrophone();
  });
  const player = (action) => post(`/player/${action}`, {}).then((state) => showVoice(chosen, state), (error) => tell(reason(error)));
  const actions = { start, "cut-off": () => player("cut-off"), restore: () => player("release"), "no-microphone": () => (dropMicrophone(), form.reset(), form.dispatchEvent(new Event("input"))) };
  for (const [id, action] of Object.entries(actions)) $(`#${id}`).addEventListener("click", (event) => event.detail > 1 || action());
  microphone.onChange = showVoice;
  resumeMicrophone();
  setInterval(() => panel.hidden || ($("#level").value = 1 + (20 * Math.log10(microphone.peak + 1e-9)) / METER_RANGE_DB), 100);
}
