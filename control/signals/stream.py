"""What a loudspeaker plays of an open channel: its speech, put in order and evenly paced."""

import threading

import numpy as np

from control.protocol import Speech, Talker
from control.signals.catalogue import Signal
from control.signals.channel import RATES_HZ
from control.signals.programme import Samples, decode

# It starts once what it holds, and how long it has waited, come to this. That evens out the link.
PRIMED_S = 0.35
# Beyond this the oldest is dropped. The player is sent ahead; a live voice must not fall behind.
MOST_HELD_S: dict[int, float] = {Talker.MICROPHONE: 0.75, Talker.PLAYER: 3}


class Stream:
    """One thread adds while another draws."""

    def __init__(self, signal: Signal) -> None:
        self.rate_hz = RATES_HZ[signal.code]
        self._most_held = round(MOST_HELD_S[signal.code] * self.rate_hz)
        self._longest = signal.default_s * self.rate_hz
        self._lock = threading.Lock()
        self._number = self._offset = self._waited = 0
        self._held: Samples = np.zeros(0, np.int16)  # from `_offset` on

    def add(self, speech: Speech) -> None:
        """Raises ValueError if it cannot be decoded."""
        sound = decode(speech.data, self.rate_hz)[-speech.count :]
        sound = sound[: max(self._longest - speech.offset, 0)]
        with self._lock:
            if speech.number != self._number:
                self._number, self._offset, self._held = speech.number, 0, self._held[:0]
            at = speech.offset - self._offset
            if at < 0 or not len(sound):
                return  # a repeat, or too late
            if not len(self._held) or at > 2 * self._most_held:
                self._offset, self._waited, self._held, at = speech.offset, 0, self._held[:0], 0
            # What was lost leaves a silence of its own length.
            self._held = np.pad(self._held, (0, max(at + len(sound) - len(self._held), 0)))
            self._held[at : at + len(sound)] = sound
            self._take(max(len(self._held) - self._most_held, 0))

    def samples(self, start: int, count: int) -> Samples:
        with self._lock:
            primed = PRIMED_S * self.rate_hz
            if len(self._held) + self._waited < primed:
                self._waited += count
                return np.zeros(count, np.int16)
            self._waited = round(primed) + 1
            sound = self._take(count)
        return np.pad(sound, (0, count - len(sound)))

    def _take(self, count: int) -> Samples:
        taken, self._held = self._held[:count], self._held[count:]
        self._offset += len(taken)
        return taken
