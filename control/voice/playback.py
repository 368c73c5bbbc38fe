"""Sends what the player plays, by the clock."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from control.signals.channel import PLAYER, RATES_HZ
from control.signals.timing import TRAVEL_S
from control.voice import channels, player, sender
from control.voice.models import Channel, Ending, Recording

if TYPE_CHECKING:
    from control.signals.programme import Samples

RATE_HZ = RATES_HZ[PLAYER.code]
AHEAD_S = 1.5  # so that a busy server makes no gap
TAIL_S = 0.6  # for units to play what they hold


@dataclass
class _Playing:
    sound: "Samples"
    began_at: datetime
    sent: int


class Playback:
    """After a restart it goes on from where the clock has come to, and never starts again."""

    def __init__(self) -> None:
        self._playing: dict[int, _Playing] = {}

    def __call__(self, now: datetime) -> None:
        if not (self._playing or channels.any_open()):
            return
        found = channels.open_channels().filter(activation__signal_code=PLAYER.code)
        wanted = [channel for channel in found if not channels.lapse(channel, now)]
        self._playing = {c.pk: self._playing[c.pk] for c in wanted if c.pk in self._playing}
        for channel in wanted:
            if playing := self._playing.get(channel.pk):
                self._send(channel, playing, now)
            elif sound := _load(channel, now):
                self._playing[channel.pk] = sound
            else:
                channels.close(channel, Ending.STOPPED, "system")

    def _send(self, channel: Channel, playing: _Playing, now: datetime) -> None:
        from control.voice import packets

        if not playing.sent and now - channel.activation.started_at < timedelta(seconds=TRAVEL_S):
            playing.began_at = now
        played_s, size = (now - playing.began_at).total_seconds(), packets.PACKET[PLAYER.code]
        start = max(playing.sent, int((played_s - AHEAD_S) * RATE_HZ) // size * size)
        end = int((played_s + AHEAD_S) * RATE_HZ) // size * size
        if len(part := playing.sound[start:end]):
            packets.send(channel.activation, start, part)
            playing.sent = end
        elif played_s >= len(playing.sound) / RATE_HZ + TAIL_S:
            channels.close(channel, Ending.PLAYED, "system")


def _load(channel: Channel, now: datetime) -> _Playing | None:
    """None if its recording is gone or damaged."""
    sender.connect()
    # Imported here, so that a server with no player never loads the audio libraries.
    from control.signals.programme import decode
    from control.voice import packets  # noqa: F401  (loaded now, and not once its clock runs)

    recording = Recording.objects.filter(pk=channel.recording_id or 0).first()
    if not recording or hashlib.sha256(recording.data).hexdigest() != recording.sha256:
        return None
    sound = decode(bytes(recording.data), RATE_HZ) * 10 ** (player.level_db() / 20)
    return _Playing(sound.round().astype("int16"), channel.activation.started_at, 0)
