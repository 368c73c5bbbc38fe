"""Push to talk. The console keys, sends what it hears, and releases."""

import io
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import soundfile
from django.db import OperationalError, connection
from django.utils import timezone

from control import ControlError
from control.dispatch.activations import Conflict, NotStored, UnknownActivation
from control.dispatch.areas import Area
from control.dispatch.models import Activation
from control.dispatch.scope import EVERYWHERE, Scope
from control.signals.channel import MAX_TALK_S, MICROPHONE, RATES_HZ
from control.voice import channels, packets, sender
from control.voice.models import Channel, Ending
from control.voice.sites import changing

RATE_HZ = RATES_HZ[MICROPHONE.code]
MAX_BYTES = RATE_HZ  # of one request: a second
AHEAD_S = 3
# A swing of −54 dB of full scale. A room's own noise may be less, but any voice is more.
SILENCE_SWING = 128
NOTED_EVERY = timedelta(seconds=0.5)


def key(area: Area, *, emergency: bool, actor: str, scope: Scope = EVERYWHERE) -> Activation:
    sender.connect()
    with changing():
        channel = channels.open_channel(
            MICROPHONE, area, MAX_TALK_S, emergency=emergency, actor=actor, scope=scope
        )
    return channel.activation


def speak(activation_id: int, offset: int, mu_law: bytes, *, actor: str) -> None:
    """`offset` counts samples from the first after keying."""
    channel, now = _own(activation_id, actor), timezone.now()
    channel.heard_at, noted_at = now, channel.heard_at
    if ending := channel.ending or channels.lapse(channel, now):
        with suppress(NotStored):
            channels.close(channel, Ending(ending), "system")
        raise Conflict(f"The microphone is off. {Ending(ending).label}")
    if not 0 < len(mu_law) <= MAX_BYTES:
        raise ControlError(f"Send 1 to {MAX_BYTES:,} bytes of sound at a time.")
    since_s = (now - channel.activation.started_at).total_seconds()
    if not 0 <= offset <= (since_s + AHEAD_S) * RATE_HZ:
        raise ControlError("The sound is ahead of the clock. Send it as it is spoken.")
    raw = {"format": "RAW", "subtype": "ULAW", "channels": 1, "samplerate": RATE_HZ}
    sound = soundfile.read(io.BytesIO(mu_law), dtype="int16", **raw)[0]
    packets.send(channel.activation, offset, sound)
    _note(channel, noted_at, voiced=bool(np.ptp(sound.astype(int)) > SILENCE_SWING))


def release(activation_id: int, *, actor: str) -> Activation:
    channels.close(_own(activation_id, actor), Ending.RELEASED, actor)
    return Activation.objects.get(pk=activation_id)


def report(*, works: bool, actor: str) -> None:
    """What a console has found of its microphone, with nothing broadcast."""
    sender.connect()
    channels.note_microphone(actor, works=works)


def _own(activation_id: int, actor: str) -> Channel:
    own = Channel.objects.filter(activation__actor=actor, activation__signal_code=MICROPHONE.code)
    found = own.filter(pk=activation_id) if activation_id < 1 << 63 else own.none()
    if channel := found.select_related("activation").first():
        return channel
    raise UnknownActivation(f"You have keyed no microphone as No. {activation_id}.")


def _note(channel: Channel, noted_at: datetime, *, voiced: bool) -> None:
    now, first = channel.heard_at, voiced and channel.voiced_at is None
    news = {"heard_at": now} if abs(now - noted_at) >= NOTED_EVERY else {}
    if voiced and (channel.voiced_at is None or now - channel.voiced_at >= NOTED_EVERY):
        news = {"heard_at": now, "voiced_at": now}
    if not connection.in_atomic_block:  # the next words must not wait
        setting = "PRAGMA busy_timeout" if connection.vendor == "sqlite" else "SET lock_timeout"
        connection.cursor().execute(f"{setting} = 50")
    with suppress(OperationalError, NotStored):
        if news:
            Channel.objects.filter(pk=channel.pk).update(**news)
        if first:
            channels.note_microphone(channel.activation.actor, works=True)
