"""What makes the sound."""

import json
import time
from typing import Protocol, TextIO

from control.signals import Signal


class OutputError(Exception):
    """The output could not sound, and is silent."""


class Output(Protocol):
    def play(self, signal: Signal, seconds: float) -> None:
        """Sound for at most `seconds`. If this signal is sounding already, only its end moves."""

    def silence(self) -> None: ...

    def works(self) -> bool:
        """Whether it could sound now, as far as that can be told in silence."""


class LogOutput:
    """Writes a JSON line for each change at the horn."""

    def __init__(self, unit: str, stream: TextIO | None) -> None:
        self._unit, self._stream = unit, stream
        self._signal: Signal | None = None

    def play(self, signal: Signal, seconds: float) -> None:
        if signal != self._signal:
            self.silence()
            self._write("sound_start", signal)
            self._signal = signal

    def silence(self) -> None:
        signal, self._signal = self._signal, None
        if signal:
            self._write("sound_stop", signal)

    def works(self) -> bool:
        return True

    def _write(self, event: str, signal: Signal) -> None:
        if self._stream is None:
            return
        line = {"unit": self._unit, "event": event, "signal": signal.name, "at": time.time()}
        try:
            self._stream.write(json.dumps(line) + "\n")
            self._stream.flush()
        except OSError as error:
            raise OutputError(f"cannot write the log: {error}") from error
