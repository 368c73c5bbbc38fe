"""The player's recordings. Only their level is changed, so that a watermark stays whole."""

import hashlib
import io

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

from control import ControlError
from control.library import sound_files
from control.library.audio import LEVEL_DB, PEAK, SILENCE_DB
from control.library.sound_files import Sound
from control.logbook.models import record
from control.signals.catalogue import NAME, NAME_RULE
from control.signals.channel import MAX_PLAY_S, PLAYER, RATES_HZ
from control.voice.models import Recording
from control.voice.sites import changing

RATE_HZ = RATES_HZ[PLAYER.code]
MAX_RECORDINGS = 100
LOUDEST_S = 1
MAX_GAIN_DB = 20

# An alarm signal keeps most of its power round one pitch, for longer than a voice does.
FRAME, HOP = 1536, 480
TONE_BAND_HZ = 250, 4000
TONE_BINS, TONE_SHARE = 7, 0.55
TONE_RUN_S, TONE_SPAN_S, TONES_IN_SPAN_S = 0.4, 4, 1.2


def add(name: str, data: bytes, *, emergency: bool, origin: str, actor: str) -> Recording:
    """It replaces one of that name. Errors name `origin`."""
    if not NAME.fullmatch(name):
        raise ControlError(f"A recording's name is {NAME_RULE}.")
    try:
        sound = sound_files.read(data, RATE_HZ)
        gain_db = _gain_db(sound)
        _check(sound)
    except ValueError as error:
        raise ControlError(f"{origin}: {error}.") from None
    file = io.BytesIO()
    soundfile.write(file, sound * 10 ** (gain_db / 20), RATE_HZ, "PCM_16", format="FLAC")
    facts = {
        "emergency": emergency,
        "seconds": len(sound) / RATE_HZ,
        "gain_db": gain_db,
        "sha256": hashlib.sha256(file.getvalue()).hexdigest(),
    }
    with changing():
        Recording.objects.filter(name=name).delete()
        if Recording.objects.count() >= MAX_RECORDINGS:
            raise ControlError(f"There may be at most {MAX_RECORDINGS} recordings.")
        record("recording-added", actor, recording=name, **facts)
        return Recording.objects.create(name=name, data=file.getvalue(), **facts)


def _gain_db(sound: Sound) -> float:
    """To the rated input: the peak of a message, and its level in the loudest second."""
    if len(sound) > MAX_PLAY_S * RATE_HZ:
        raise ValueError(f"it lasts {len(sound) / RATE_HZ:.1f} s; the limit is {MAX_PLAY_S} s")
    span, energy = min(LOUDEST_S * RATE_HZ, len(sound)), np.cumsum(np.pad(sound**2, (1, 0)))
    loudest_db = 10 * np.log10((energy[span:] - energy[:-span]).max() / span + 1e-20)
    if loudest_db < SILENCE_DB or len(sound) < FRAME:
        raise ValueError("it is silent, or too short to be speech")
    return float(min(LEVEL_DB - loudest_db, 20 * np.log10(PEAK / abs(sound).max()), MAX_GAIN_DB))


def _check(sound: Sound) -> None:
    frames = sliding_window_view(sound.astype(np.float32), FRAME)[::HOP]
    hz = np.fft.rfftfreq(FRAME, 1 / RATE_HZ)
    spectra = np.fft.rfft(frames * np.hanning(FRAME).astype(np.float32))
    power = abs(spectra[:, (hz >= TONE_BAND_HZ[0]) & (hz <= TONE_BAND_HZ[1])]) ** 2
    total = power.sum(axis=1)
    tone = sliding_window_view(power, TONE_BINS, axis=1).sum(axis=2).max(axis=1)
    tonal = (tone > TONE_SHARE * total) & (total > total.max() / 1000)
    held = np.zeros(len(tonal))
    for start, end in np.flatnonzero(np.diff(np.pad(tonal, 1))).reshape(-1, 2):
        held[start:end] = (end - start) * HOP >= TONE_RUN_S * RATE_HZ
    held_s = np.convolve(held, np.ones(TONE_SPAN_S * RATE_HZ // HOP)) * HOP / RATE_HZ
    if held_s.max() >= TONES_IN_SPAN_S:
        at_s = held[: held_s.argmax() + 1].nonzero()[0][-1] * HOP / RATE_HZ
        raise ValueError(
            f"its tones near {at_s:.0f} s could pass for an alarm signal; the player is for speech"
        )
