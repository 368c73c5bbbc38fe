"""From sound to a message: trimmed, evenly loud, and small."""

import io

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from control.library.sound_files import Sound
from control.signals.synthesis import RATE_HZ
from control.signals.timing import MAX_MESSAGE_S

MIN_MESSAGE_S, MAX_GAP_S = 0.2, 10
LANGUAGE_GAP_S = 0.6

FRAME = RATE_HZ // 100
FRAME_S = FRAME / RATE_HZ
# Horns pass nothing below this, so hum and rumble would only use up headroom.
STOP_HZ, PASS_HZ = 100, 200
SILENCE_DB = -60
QUIET_BELOW_DB = 30  # the loud parts; anything quieter is a pause
ABOVE_NOISE_DB = 8
LEVEL_DB = -12
MAX_EVENING_DB = 15
PEAK = 0.8  # leaves room for the overshoot of lossy coding


def in_turn(sounds: list[Sound]) -> Sound:
    gap = np.zeros(round(LANGUAGE_GAP_S * RATE_HZ))
    return np.concatenate([part for sound in sounds for part in (sound, gap)])


def prepare(sound: Sound) -> Sound:
    """Raises ValueError, with the cause, if it cannot be a message."""
    sound = _high_pass(np.pad(sound, (0, FRAME - len(sound) % FRAME)))
    frames = sound.reshape(-1, FRAME)
    active = _active(frames)
    heard = np.flatnonzero(active)
    if len(heard) * FRAME_S < MIN_MESSAGE_S:
        raise ValueError("it is silent, or too short to be speech")
    if (gap_s := np.diff(heard).max() * FRAME_S) > MAX_GAP_S:
        raise ValueError(f"it has a silence of {gap_s:.1f} s; the limit is {MAX_GAP_S} s")
    # A little is kept at each end, for the soft consonants there.
    kept = slice(max(heard[0] - 5, 0), heard[-1] + 8)
    if (seconds := len(frames[kept]) * FRAME_S) > MAX_MESSAGE_S:
        raise ValueError(f"it lasts {seconds:.1f} s; the limit is {MAX_MESSAGE_S} s")
    return _limited(_evened(frames[kept], active[kept]))


def encode(sound: Sound, *, label: str) -> bytes:
    """As Ogg Vorbis, which units decode."""
    stream = io.BytesIO()
    with soundfile.SoundFile(stream, "w", RATE_HZ, 1, "VORBIS", format="OGG") as file:
        file.title = label
        # One long write overflows the encoder's stack.
        for start in range(0, len(sound), RATE_HZ):
            file.write(sound[start : start + RATE_HZ])
    return stream.getvalue()


def _high_pass(sound: Sound) -> Sound:
    size = 1 << (len(sound) + RATE_HZ // 10).bit_length()
    gain = np.interp(np.fft.rfftfreq(size, 1 / RATE_HZ), [STOP_HZ, PASS_HZ], [0, 1])
    return np.fft.irfft(np.fft.rfft(sound - sound.mean(), size) * gain)[: len(sound)]


def _active(frames: Sound) -> NDArray[np.bool_]:
    """Which frames hold more than silence or the room's noise."""
    levels_db = 10 * np.log10((frames**2).mean(axis=1) + 1e-20)
    # The level held for a tenth of a second, so that a click does not count as the loud part.
    loud_db = np.sort(levels_db)[-10:][0]
    noise_db = np.percentile(levels_db, 5)
    floor_db = max(loud_db - QUIET_BELOW_DB, min(noise_db + ABOVE_NOISE_DB, loud_db - 12))
    return np.asarray((levels_db > floor_db) & (loud_db > SILENCE_DB))


def _evened(frames: Sound, active: NDArray[np.bool_]) -> Sound:
    """Bring each second of speech to one level; pauses take their neighbours' gain."""
    powers = (frames**2).mean(axis=1) * active
    window = np.hanning(101)
    nearby = _smoothed(powers, window)[active] / _smoothed(active.astype(float), window)[active]
    wanted_db = LEVEL_DB - 10 * np.log10(nearby)
    wanted_db = np.minimum(wanted_db, wanted_db.min() + MAX_EVENING_DB)
    centres = (np.flatnonzero(active) + 0.5) * FRAME
    return np.asarray(
        frames.ravel() * 10 ** (np.interp(np.arange(frames.size), centres, wanted_db) / 20)
    )


def _limited(sound: Sound) -> Sound:
    """Turn the gain down ahead of each peak, which distorts far less than clipping it."""
    block = FRAME // 4
    peaks = np.abs(sound).reshape(-1, block).max(axis=1)
    around = sliding_window_view(np.pad(peaks, 2, mode="edge"), 5).max(axis=1)
    gain = _smoothed(PEAK / np.maximum(around, PEAK), np.ones(3) / 3)
    centres = (np.arange(len(peaks)) + 0.5) * block
    return np.asarray(sound * np.interp(np.arange(len(sound)), centres, gain))


def _smoothed(values: Sound, window: Sound) -> Sound:
    return np.convolve(np.pad(values, len(window) // 2), window, "valid")
