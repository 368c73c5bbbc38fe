"""A signal's pattern as 16-bit mono samples."""

import wave
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from control.signals.catalogue import Signal

RATE_HZ = 22_050
# A rise of more than 30 dB in half a second startles people.
RAMP_DB, RAMP_S = 50, 1.0
EDGE_S = 0.005
# Odd harmonics keep the sound audible to ears and in noise that miss the fundamental.
HARMONICS = {1: 0.8, 3: 0.25, 5: 0.12}


def samples(signal: Signal, start: int, count: int) -> NDArray[np.int16]:
    """`count` samples of a sounding, from sample `start` on."""
    index = np.arange(start, start + count)
    gain_db = RAMP_DB * np.minimum(index / (RAMP_S * RATE_HZ) - 1, 0)
    sound = _cycle(signal).take(index % len(_cycle(signal))) * 10 ** (gain_db / 20)
    return np.asarray(np.round(sound * np.iinfo(np.int16).max), dtype=np.int16)


def write_wav(signal: Signal, seconds: float, path: Path) -> None:
    total = round(seconds * RATE_HZ)
    with path.open("wb") as file, wave.open(file, "wb") as wav:
        wav.setparams((1, 2, RATE_HZ, total, "NONE", ""))
        for start in range(0, total, RATE_HZ):
            wav.writeframesraw(samples(signal, start, min(RATE_HZ, total - start)).tobytes())


@cache
def _cycle(signal: Signal) -> NDArray[np.float64]:
    sweeps = [(step.hz or (0, 0), round(step.seconds * RATE_HZ)) for step in signal.pattern]
    hz = np.concatenate([np.linspace(ends[0], ends[1], count) for ends, count in sweeps])
    turns = np.cumsum(hz) / RATE_HZ
    # A whole number of turns lets the cycle repeat without a click.
    phase = 2 * np.pi * turns * round(turns[-1]) / turns[-1]
    tone = sum(gain * np.sin(multiple * phase) for multiple, gain in HARMONICS.items())
    # Pulses fade in and out over a few milliseconds, for the same reason.
    edge = round(EDGE_S * RATE_HZ)
    gate = np.convolve(np.pad(hz > 0, (edge - 1, 0), mode="wrap"), np.ones(edge) / edge, "valid")
    return np.asarray(tone * np.minimum(gate, np.roll(gate, 1 - edge)))
