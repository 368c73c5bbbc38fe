// One keying of the microphone: its sound goes to the server, a request at a time.
import { ask, post, reason } from "../pages/common.js";
import { t } from "../pages/words.js";
import { microphone } from "./microphone.js";

const PACKET = 2000; // samples
// On a slow link the oldest is dropped, so that the voice never falls far behind.
const MOST_WAITING = 12000;
const SEND_LIMIT_MS = 2000;
const TAIL_MS = 500; // units are still playing the last words

const refusal = (text) => Object.assign(new Error(text), { refused: true });
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** `show(state, text)` is told of "keying", "on" and, once, "off". Returns the release. */
export function talk(request, show) {
  let [waiting, offset, keyed, wake] = [[], 0, true, () => {}];
  const hear = (bytes) => {
    waiting.push(...bytes);
    if (waiting.length >= PACKET) wake();
  };
  const release = () => {
    keyed = false;
    if (microphone.onSound === hear) microphone.onSound = () => {};
    wake();
  };

  async function send(id) {
    offset += waiting.splice(0, Math.max(0, waiting.length - MOST_WAITING)).length;
    const bytes = Uint8Array.from(waiting.splice(0, keyed ? waiting.length - (waiting.length % PACKET) : waiting.length));
    const url = `/api/v1/microphone/${id}/sound?offset=${offset}`;
    offset += bytes.length;
    await ask(url, { body: bytes, headers: { "Content-Type": "audio/basic" }, limitMs: SEND_LIMIT_MS });
  }

  async function run() {
    const keyedAt = performance.now();
    const { id, warnings } = await post("/microphone", request);
    if (waiting.length > MOST_WAITING) waiting = waiting.slice(-MOST_WAITING);
    try {
      if (!keyed && performance.now() - keyedAt > SEND_LIMIT_MS) throw refusal(t("Your words are not getting through."));
      while (keyed || waiting.length) {
        if (keyed && waiting.length < PACKET) await Promise.race([new Promise((resolve) => (wake = resolve)), pause(SEND_LIMIT_MS)]);
        if (!waiting.length && keyed) throw refusal(t("The microphone is dead. Check its plug and its switch."));
        if (!waiting.length) break;
        try {
          await send(id);
          if (keyed) show("on", request.routine ? warnings.join("\n") : "");
        } catch (error) {
          if (error.refused) throw error;
          if (keyed) show("keying", t("Your words are not getting through."));
        }
      }
      await pause(TAIL_MS);
    } finally {
      // Should this be lost, the server closes the channel by itself.
      post(`/microphone/${id}/release`, {}).catch(() => {});
    }
  }

  microphone.onSound = hear;
  show("keying", "");
  run().then(() => "", reason).then((text) => (release(), show("off", text)));
  return release;
}
