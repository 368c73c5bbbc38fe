"""A signal's pattern as 16-bit mono samples."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from control.signals.catalogue import Signal

RATE_HZ = 22_050
FULL_SCALE = 32_767
# A rise of more than 30 dB in half a second startles people.
RAMP_DB, RAMP_S = 50, 1.0
# A stroke dies away as the ramp rises, so from any lower the second would come as a jump.
STRUCK_RAMP_DB = 28
EDGE_S = 0.005
STROKE_DECAY_DB = 15
# Odd harmonics keep the sound audible to ears and in noise that miss the fundamental.
HARMONICS = {1: 0.8, 3: 0.25, 5: 0.12}


def samples(signal: Signal, start: int, count: int) -> NDArray[np.int16]:
    """`count` samples of a sounding, from sample `start` on."""
    index = np.arange(start, start + count)
    sound = tone(signal, index) * ramp(signal, index)
    return np.asarray(np.round(sound * FULL_SCALE), dtype=np.int16)


def ramp(signal: Signal, index: NDArray[np.int_]) -> NDArray[np.float64]:
    depth_db = STRUCK_RAMP_DB if signal.pattern[0].struck else RAMP_DB
    return np.asarray(10 ** (depth_db * np.minimum(index / (RAMP_S * RATE_HZ) - 1, 0) / 20))


def cycle_length(signal: Signal) -> int:
    return int(_steps(signal)[0][-1])


def tone(signal: Signal, index: NDArray[np.int_]) -> NDArray[np.float64]:
    """The repeating pattern at these samples, from -1 to 1.

    Each sample is worked out by itself, so a long cycle costs no time before the first is heard.
    """
    edges, table = _steps(signal)
    place = index % edges[-1]
    step = np.searchsorted(edges, place, side="right") - 1
    turns, pitch, sweep, sounds, struck, fades_in, fades_out = table[:, step]
    since, left = place - edges[step], edges[step + 1] - place
    phase = 2 * np.pi * (turns + since * (pitch + sweep * since / 2))
    wave = sum(gain * np.sin(multiple * phase) for multiple, gain in HARMONICS.items())
    # Pulses fade in and out over a few milliseconds, or they would click.
    nearest_edge = np.minimum(np.where(fades_in, since, np.inf), np.where(fades_out, left, np.inf))
    gate = sounds * np.minimum(nearest_edge / (EDGE_S * RATE_HZ), 1)
    decay = 10 ** (-STROKE_DECAY_DB / 20 * struck * since / (since + left))
    return np.asarray(wave * gate * decay)


@lru_cache(maxsize=64)
def _steps(signal: Signal) -> tuple[NDArray[np.int_], NDArray[np.float64]]:
    """The samples at which the steps meet, and a column of what `tone` needs for each step."""
    edges = np.round(np.cumsum([0, *(step.seconds for step in signal.pattern)]) * RATE_HZ)
    counts = np.diff(edges)
    ends = np.array([step.hz or (0, 0) for step in signal.pattern]) / RATE_HZ
    sounds, struck = ends[:, 0] > 0, np.array([step.struck for step in signal.pattern])
    if sounds[-1]:
        # A whole number of turns lets the cycle repeat without a click.
        total = counts @ ends.mean(axis=1)
        ends *= round(total) / total
    turns = counts * ends.mean(axis=1)
    held = sounds & ~struck
    fades_in = ~(held & np.roll(held, 1))
    sweep = (ends[:, 1] - ends[:, 0]) / counts
    starts = np.cumsum(turns) - turns
    table = [starts, ends[:, 0], sweep, sounds, struck, fades_in, np.roll(fades_in, -1)]
    return edges.astype(np.int_), np.array(table, dtype=np.float64)
