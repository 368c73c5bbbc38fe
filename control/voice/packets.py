"""Sound as signed frames. Each holds a whole small file, so a lost one harms no other."""

import io
from collections.abc import Iterator

import numpy as np
import soundfile
from django.utils import timezone

from control.dispatch.models import NEVER_SENT, Activation, to_ms
from control.fleet.keys import load_keys
from control.protocol import Speech, Talker
from control.signals.channel import RATES_HZ
from control.signals.programme import Samples
from control.voice import sender

# In samples. The player's fit a frame even if they will not compress at all.
PACKET: dict[int, int] = {Talker.MICROPHONE: 2000, Talker.PLAYER: 1600}
ADPCM_BLOCK = 1017
# ADPCM starts with its smallest step, and would click in every packet without a run-up.
RUN_UP = 32


def send(activation: Activation, offset: int, sound: Samples) -> None:
    """To the units on which it stands."""
    assert activation.number
    rows = activation.deliveries.filter(stopped=False).exclude(cause__in=NEVER_SENT)
    key_ids = dict(rows.values_list("unit__address", "unit__health__key_id"))
    now_ms, signers = to_ms(timezone.now()), load_keys().signers
    for at, count, data in _encoded(activation.signal_code, sound):
        speech, to = Speech(activation.number, now_ms, offset + at, count, data), list(key_ids)
        # As with orders: a unit may have taken any key newer than the one that it last named.
        for signer in signers:
            sender.publish(signer.sign(speech), to)
            to = [address for address in to if key_ids[address] != signer.key_id]


def _encoded(talker: int, sound: Samples) -> Iterator[tuple[int, int, bytes]]:
    for at in range(0, len(sound), PACKET[talker]):
        part, file = sound[at : at + PACKET[talker]], io.BytesIO()
        if talker == Talker.PLAYER:
            # Lossless, since a codec throws away just what a watermark is made of.
            soundfile.write(file, part, RATES_HZ[talker], "PCM_16", format="FLAC")
        else:
            lead = RUN_UP + -(len(part) + RUN_UP) % ADPCM_BLOCK
            padded = np.pad(part, (lead, 0), "reflect")
            soundfile.write(file, padded, RATES_HZ[talker], "IMA_ADPCM", format="WAV")
        yield at, len(part), file.getvalue()
