// This console's microphone. Once chosen it stays open, so that it is ready and its death is noticed.
import { post } from "../pages/common.js";
import { t } from "../pages/words.js";

const KEPT = `microphone of ${document.body.dataset.user}`;
// No working microphone is this quiet, or this late, for so long.
const DEAD_PEAK = 1e-6;
const SILENT_MS = 60000;
const STALLED_MS = 5000;
const RETRY_MS = 10000;

export const microphone = { wanted: false, open: false, trouble: "", peak: 0, onSound: () => {}, onChange: () => {} };
let context, track, opening, told;
let [triedAt, blockAt, soundAt] = [0, 0, 0];

async function open() {
  triedAt = performance.now();
  // These would take a steady voice in a noisy room for noise, and cost time.
  const audio = { channelCount: 1, echoCancellation: false, noiseSuppression: false, autoGainControl: true };
  const stream = await navigator.mediaDevices.getUserMedia({ audio });
  shut();
  [track] = stream.getAudioTracks();
  context = new AudioContext();
  await context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
  const filter = (type, frequency) => new BiquadFilterNode(context, { type, frequency });
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  const chain = [filter("highpass", 150), filter("lowpass", 7000), filter("lowpass", 7000), capture];
  chain.reduce((from, to) => from.connect(to), context.createMediaStreamSource(stream));
  blockAt = performance.now();
  if (!microphone.trouble) soundAt = blockAt;
  microphone.open = true;
  capture.port.onmessage = ({ data: { bytes, peak } }) => {
    blockAt = performance.now();
    microphone.peak = Math.max(peak, 0.9 * microphone.peak);
    if (peak > DEAD_PEAK) {
      soundAt = blockAt;
      find("");
    }
    microphone.onSound(bytes);
  };
}

function shut() {
  track?.stop();
  context?.close();
  track = context = null;
  microphone.peak = 0;
  microphone.open = false;
}

function find(trouble) {
  if (trouble !== microphone.trouble) {
    microphone.trouble = trouble;
    microphone.onChange();
  }
  if (told === !trouble) return;
  told = !trouble;
  post("/microphone/check", { works: told }).catch(() => setTimeout(() => (told = undefined), RETRY_MS));
}

function watch() {
  if (!microphone.wanted || opening) return;
  const now = performance.now();
  if (!track || track.readyState === "ended" || now - blockAt > STALLED_MS) {
    find(microphone.trouble || t("The microphone is dead. Check its plug and its switch."));
    if (now - triedAt > RETRY_MS) useMicrophone(true);
  } else if (now - soundAt > SILENT_MS) {
    find(t("The microphone is dead. Check its plug and its switch."));
  }
}

export async function useMicrophone(afresh = false) {
  microphone.wanted = true;
  localStorage.setItem(KEPT, "on");
  if (!navigator.mediaDevices) return find(t("A browser gives its microphone only to pages on HTTPS or on this computer."));
  if (opening || (track?.readyState === "live" && !afresh)) return context?.resume();
  opening = true;
  try {
    await open();
    if (!microphone.wanted) shut();
  } catch (error) {
    shut();
    find(error.name === "NotAllowedError" ? t("Allow this page to use the microphone.") : t("No microphone was found."));
  }
  opening = false;
  microphone.onChange();
}

/** For a console that is not meant to have one. Its fault is cleared. */
export function dropMicrophone() {
  microphone.wanted = false;
  localStorage.removeItem(KEPT);
  shut();
  told = undefined;
  find("");
}

export function resumeMicrophone() {
  if (localStorage.getItem(KEPT)) useMicrophone();
  navigator.mediaDevices?.addEventListener("devicechange", () => microphone.trouble && useMicrophone(true));
  setInterval(watch, 1000);
}
