"""What a unit drives, and what it senses. The real devices are in `control.unit.hardware`."""

import json
import time
from pathlib import Path
from typing import Protocol, TextIO

from control.protocol import Abilities, Fault, Readings, Speech, Telemetry
from control.signals import Signal


class OutputError(Exception):
    """The output could not sound, and is silent."""


class Output(Protocol):
    """No method may block: one thread serves the link, the inputs and the horn."""

    @property
    def abilities(self) -> Abilities: ...

    def play(self, signal: Signal, seconds: float, message: Path | None = None) -> None:
        """Sound for at most `seconds`. If the same is sounding already, only its end moves.

        A message that cannot be played leaves the signal to sound alone.
        """

    def speak(self, speech: Speech) -> None:
        """More for the channel that `play` has opened."""

    def silence(self) -> None:
        """Also asked of an output that should be silent already, if sound is sensed."""

    def faults(self) -> Fault:
        """OUTPUT if it could not sound now or has broken off, as far as that can be told."""


class Inputs(Protocol):
    def read(self) -> Readings: ...

    def measure(self) -> Telemetry:
        """The part of it that comes from sensors."""

    def hears(self) -> bool | None:
        """Whether sound was sensed since the last call; None with no sensor for it."""

    def take_press(self) -> bool:
        """Whether the local button was pressed since the last call."""


class NoInputs:
    def read(self) -> Readings:
        return Readings()

    def measure(self) -> Telemetry:
        return Telemetry()

    def hears(self) -> bool | None:
        return None

    def take_press(self) -> bool:
        return False


class LogOutput:
    """Writes a JSON line for each change at the horn."""

    abilities = Abilities()

    def __init__(self, unit: str, stream: TextIO | None) -> None:
        self._unit, self._stream = unit, stream
        self._signal: Signal | None = None
        self._message: Path | None = None

    def play(self, signal: Signal, seconds: float, message: Path | None = None) -> None:
        if (signal, message) != (self._signal, self._message):
            self.silence()
            self._message = message
            self._write("sound_start", signal)
            self._signal = signal

    def speak(self, speech: Speech) -> None:
        """It has no loudspeaker to give that to."""

    def silence(self) -> None:
        signal, self._signal = self._signal, None
        if signal:
            self._write("sound_stop", signal)

    def faults(self) -> Fault:
        return Fault(0)

    def _write(self, event: str, signal: Signal) -> None:
        if self._stream is None:
            return
        line = {"unit": self._unit, "event": event, "signal": signal.name, "at": time.time()}
        if self._message:
            line["message"] = self._message.name
        try:
            self._stream.write(json.dumps(line) + "\n")
            self._stream.flush()
        except OSError as error:
            raise OutputError(f"cannot write the log: {error}") from error
