"""A few bytes as sound, for phones that run ggwave's decoder."""

import numpy as np
import soxr

from control import ControlError
from control.library.audio import PEAK
from control.library.sound_files import Sound
from control.signals.synthesis import RATE_HZ

MAX_BYTES = 32
GAP_S = 0.2
GGWAVE_RATE_HZ = 48_000
# Its slowest audible protocol, from 1.9 to 6.4 kHz: horns pass that, and echo harms it least.
AUDIBLE_NORMAL = 0


def after(sound: Sound, code: str) -> Sound:
    if not (code.isprintable() and len(code.encode()) <= MAX_BYTES):
        raise ControlError(f"A data code is one line of up to {MAX_BYTES} bytes.")
    try:
        import ggwave
    except ImportError:
        raise ControlError(
            "A data code needs the package ggwave, which has no wheel for this machine. "
            "Install it beside Uvaha, with a C++ compiler at hand."
        ) from None
    ggwave.disableLog()
    tones = np.frombuffer(ggwave.encode(code, protocolId=AUDIBLE_NORMAL), np.float32)
    tones = soxr.resample(tones, GGWAVE_RATE_HZ, RATE_HZ)
    gap = np.zeros(round(GAP_S * RATE_HZ))
    return np.concatenate([sound, gap, tones * PEAK / np.abs(tones).max(), gap])
