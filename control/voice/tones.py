"""Finds alarm signals in a recording. It is a guard against mistakes, and can be fooled."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from control.library.sound_files import Sound

WINDOW_S, HOP_S = 0.032, 0.01
BAND_HZ = 70, 4000
# A signal keeps most of its power round one pitch, and at an even level.
LOWEST_HZ, BINS, SHARE = 180, 7, 0.55
GLIDE_BINS, STEP_DB = 3, 1
# A vowel may do so too, but seldom for this long, and not for so much of a few seconds.
RUN_S, SPAN_S, IN_SPAN_S = 0.2, 3, 0.9


def alarm_at_s(sound: Sound, rate_hz: int) -> float | None:
    """Where it most sounds like one; None if it nowhere does."""
    size, hop = round(WINDOW_S * rate_hz), round(HOP_S * rate_hz)
    frames = sliding_window_view(np.pad(sound, (0, size)).astype(np.float32), size)[::hop]
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    band = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    power = abs(np.fft.rfft(frames * np.hanning(size).astype(np.float32))[:, band]) ** 2
    total, peak = power.sum(axis=1) + 1e-12, power.argmax(axis=1)
    tone = sliding_window_view(power, BINS, axis=1).sum(axis=2).max(axis=1)
    tonal = (tone > SHARE * total) & (hz[band][peak] >= LOWEST_HZ) & (total > total.max() / 10_000)
    even = (abs(np.diff(peak)) <= GLIDE_BINS) & (abs(np.diff(10 * np.log10(total))) <= STEP_DB)
    held_s = np.zeros(len(even) + 1)
    for start, end in np.flatnonzero(np.diff(np.pad(tonal[1:] & even, 1))).reshape(-1, 2):
        held_s[start:end] = HOP_S * ((end - start) * HOP_S >= RUN_S)
    in_span_s = np.convolve(held_s, np.ones(round(SPAN_S / HOP_S)))
    if in_span_s.max() < IN_SPAN_S:
        return None
    return float(held_s[: in_span_s.argmax() + 1].nonzero()[0][-1] * HOP_S)
