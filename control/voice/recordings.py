"""The player's recordings. Only their level is changed, so that a watermark stays whole."""

import hashlib
import io

import numpy as np
import soundfile

from control import ControlError
from control.library import sound_files
from control.library.audio import LEVEL_DB, MIN_MESSAGE_S, PEAK, SILENCE_DB
from control.library.sound_files import Sound
from control.logbook.models import record
from control.signals.catalogue import NAME, NAME_RULE
from control.signals.channel import MAX_PLAY_S, PLAYER, RATES_HZ
from control.voice.models import Recording
from control.voice.sites import changing
from control.voice.tones import alarm_at_s

RATE_HZ = RATES_HZ[PLAYER.code]
MAX_RECORDINGS = 100
LOUDEST_S = 1
MAX_GAIN_DB = 20


def add(name: str, data: bytes, *, emergency: bool, origin: str, actor: str) -> Recording:
    """It replaces one of that name. Errors name `origin`."""
    if not NAME.fullmatch(name):
        raise ControlError(f"A recording's name is {NAME_RULE}.")
    try:
        sound = sound_files.read(data, RATE_HZ)
        gain_db = _gain_db(sound)
        if (at_s := alarm_at_s(sound, RATE_HZ)) is not None:
            raise ValueError(
                f"its tones near {at_s:.0f} s could pass for an alarm signal; "
                "the player is for speech"
            )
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
    if loudest_db < SILENCE_DB or len(sound) < MIN_MESSAGE_S * RATE_HZ:
        raise ValueError("it is silent, or too short to be speech")
    return float(min(LEVEL_DB - loudest_db, 20 * np.log10(PEAK / abs(sound).max()), MAX_GAIN_DB))
