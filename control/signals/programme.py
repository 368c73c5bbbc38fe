"""What a loudspeaker plays: a signal, alternating with a message if there is one."""

import wave
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import miniaudio
import numpy as np
from numpy.typing import NDArray

from control.signals import timing
from control.signals.catalogue import Signal
from control.signals.synthesis import EDGE_S, FULL_SCALE, RATE_HZ, cycle_length, ramp, tone

Samples = NDArray[np.int16]


@dataclass(frozen=True)
class _Turns:
    """From sample `start` on: `spoken`, then `signal_length` samples of signal, over and over."""

    start: int
    spoken: NDArray[np.float32]
    signal_length: int
    in_pause: bool  # the signal runs on, and the speech lies in its silence


class Programme:
    """Another thread may set `speech` once, so that the horn need not wait for decoding.

    Speech that misses its first turn waits for a later one, and is never joined midway.
    """

    rate_hz = RATE_HZ

    def __init__(self, signal: Signal, speech: Samples | None = None) -> None:
        self.signal, self.speech = signal, speech
        self._turns: _Turns | None = None
        self._played = 0

    def samples(self, start: int, count: int) -> Samples:
        if self._turns is None and (speech := self.speech) is not None:
            self._turns = self._plan(speech)
        self._played = max(self._played, start + count)
        index = np.arange(start, start + count)
        sound = self._alternate(self._turns, index) if self._turns else tone(self.signal, index)
        return np.asarray(np.round(sound * ramp(self.signal, index) * FULL_SCALE), dtype=np.int16)

    def write_wav(self, seconds: float, file: BinaryIO) -> None:
        total = round(seconds * RATE_HZ)
        with wave.open(file, "wb") as wav:
            wav.setparams((1, 2, RATE_HZ, total, "NONE", ""))
            for start in range(0, total, RATE_HZ):
                wav.writeframesraw(self.samples(start, min(RATE_HZ, total - start)).tobytes())

    def _plan(self, speech: Samples) -> _Turns | None:
        signal, speech_s = self.signal, len(speech) / RATE_HZ
        if not speech_s or not timing.may_carry(signal, speech_s):
            return None
        spoken = (speech / (FULL_SCALE + 1)).astype(np.float32)
        edge = np.linspace(0, 1, min(_length(EDGE_S), len(spoken)))
        spoken[: len(edge)] *= edge
        spoken[-len(edge) :] *= edge[::-1]
        start, between = _length(timing.lead_s(signal)), _length(timing.between_s(signal))
        if in_pause := timing.is_keyword(signal, speech_s):
            start -= _length(timing.pause_s(signal) - timing.KEYWORD_MARGIN_S)
            wait, between = cycle_length(signal), cycle_length(signal) - len(spoken)
        else:
            # An evacuation signal's own pause is the breath before the message.
            breath = _length(timing.BREATH_S)
            spoken = np.pad(spoken, (0 if signal.meaning == "evacuate" else breath, breath))
            wait = cycle_length(signal) if signal.meaning == "evacuate" else RATE_HZ
        while start - _length(EDGE_S) < self._played:
            start += wait
        return _Turns(start, spoken, between, in_pause)

    def _alternate(self, turns: _Turns, index: NDArray[np.int_]) -> NDArray[np.float64]:
        leading = index < turns.start
        place = (index - turns.start) % (len(turns.spoken) + turns.signal_length)
        speaking = ~leading & (place < len(turns.spoken))
        if turns.in_pause:
            sound = tone(self.signal, index)
        else:
            since = np.where(leading, index, place - len(turns.spoken))
            left = np.where(leading, turns.start, turns.signal_length) - since
            fade = np.minimum(np.where(leading, left, np.minimum(since, left)) / _length(EDGE_S), 1)
            sound = tone(self.signal, since) * fade
        return np.where(speaking, turns.spoken.take(place, mode="clip"), sound)


def decode_message(path: Path) -> Samples:
    """Raises ValueError if the file cannot be read as sound."""
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None


def decode(data: bytes, rate_hz: int = RATE_HZ) -> Samples:
    try:
        decoded = miniaudio.decode(data, miniaudio.SampleFormat.SIGNED16, 1, rate_hz)
    except miniaudio.MiniaudioError as error:
        raise ValueError(f"cannot be decoded: {error}") from None
    if not decoded.samples:
        raise ValueError("cannot be decoded: it holds no sound")
    return np.frombuffer(decoded.samples, dtype=np.int16)


def _length(seconds: float) -> int:
    return round(seconds * RATE_HZ)
