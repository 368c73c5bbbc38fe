// Runs on the audio thread: the microphone as G.711 µ-law at 16,000 samples a second.
const RATE_HZ = 16000;
const BLOCK = 250;
const BIAS = 0x84;

function muLaw(value) {
  const size = Math.min(Math.round(Math.abs(value) * 32768), 32635) + BIAS;
  const exponent = 24 - Math.clz32(size);
  return ~((value < 0 ? 0x80 : 0) | (exponent << 4) | ((size >> (exponent + 3)) & 15));
}

registerProcessor("capture", class extends AudioWorkletProcessor {
  bytes = new Uint8Array(BLOCK);
  filled = 0;
  peak = 0;
  last = 0;
  place = 1; // of the next sample to take, between the last and the present one

  process([[input = []]]) {
    for (const sample of input) {
      for (; this.place <= 1; this.place += sampleRate / RATE_HZ) this.take(this.last + this.place * (sample - this.last));
      this.place -= 1;
      this.last = sample;
    }
    return true;
  }

  take(value) {
    this.peak = Math.max(this.peak, Math.abs(value));
    this.bytes[this.filled++] = muLaw(value);
    if (this.filled < BLOCK) return;
    this.port.postMessage({ bytes: this.bytes, peak: this.peak });
    this.filled = this.peak = 0;
  }
});
