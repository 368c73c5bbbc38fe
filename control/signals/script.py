"""What a loudspeaker plays of a signal that has a script: chime, message and pattern, as listed."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from control.signals import timing
from control.signals.catalogue import Signal
from control.signals.programme import Programme, Samples
from control.signals.synthesis import EDGE_S, FULL_SCALE, RATE_HZ, cycle_length, ramp, tone

Part = Signal | NDArray[np.float64]


class Script(Programme):
    """Speech that is not there when its turn comes is left out of that turn."""

    def __init__(self, signal: Signal, speech: Samples | None = None) -> None:
        super().__init__(signal, speech)
        self._sounds = {"pattern": signal, "chime": replace(signal, pattern=signal.chime)}
        self._parts = self._coming()
        self._part: Part = signal
        self._start = self._end = 0

    def samples(self, start: int, count: int) -> Samples:
        """`start` never goes back."""
        sound, index = np.zeros(count), np.arange(start, start + count)
        while True:
            inside = slice(max(self._start - start, 0), max(self._end - start, 0))
            sound[inside] = self._render(index[inside] - self._start)
            if self._end >= start + count or not self._advance():
                break
        gain = ramp(self._sounds[self.signal.script[0]], index)
        return np.asarray(np.round(sound * gain * FULL_SCALE), dtype=np.int16)

    def _coming(self) -> Iterator[Part]:
        script = self.signal.script
        for word in script if self.signal.once else itertools.cycle(script):
            if word != "message":
                yield self._sounds[word]
            elif (speech := self.speech) is not None:
                yield np.pad(speech / (FULL_SCALE + 1), round(timing.BREATH_S * RATE_HZ))

    def _advance(self) -> bool:
        if (part := next(self._parts, None)) is None:
            return False
        length = cycle_length(part) if isinstance(part, Signal) else len(part)
        self._part, self._start, self._end = part, self._end, self._end + length
        return True

    def _render(self, place: NDArray[np.int_]) -> NDArray[np.float64]:
        if not isinstance(self._part, Signal):
            return self._part[place]
        nearest_end = np.minimum(place, self._end - self._start - place)
        return np.asarray(tone(self._part, place) * np.minimum(nearest_end / (EDGE_S * RATE_HZ), 1))


def programme_for(signal: Signal, *, with_message: bool) -> Programme:
    """A warning that lacks its message sounds its pattern for as long as it is told to."""
    scripted = signal.script and (with_message or signal.meaning == "announcement")
    return Script(signal) if scripted else Programme(signal)
