// The fault sounder of requirement B13. It loops in the audio thread, as a hidden tab's timers are slowed.
const PERIOD_S = 4;
const TONE_S = 0.7;
const PITCH_HZ = 880;
const audio = new AudioContext();
let source;

// A browser lets a page sound only once it has been clicked or typed in.
for (const gesture of ["pointerup", "keydown"]) addEventListener(gesture, () => audio.resume());

function pattern() {
  const buffer = audio.createBuffer(1, PERIOD_S * audio.sampleRate, audio.sampleRate);
  const samples = buffer.getChannelData(0);
  for (let n = 0; n < TONE_S * audio.sampleRate; n++) {
    const t = n / audio.sampleRate;
    samples[n] = 0.4 * Math.min(1, t / 0.01, (TONE_S - t) / 0.01) * Math.sin(2 * Math.PI * PITCH_HZ * t);
  }
  return buffer;
}

export const isBlocked = () => audio.state !== "running";

export function sound(on) {
  if (on && !source) {
    source = new AudioBufferSourceNode(audio, { buffer: pattern(), loop: true });
    source.connect(audio.destination);
    source.start();
  } else if (!on && source) {
    source.stop();
    source = undefined;
  }
}
