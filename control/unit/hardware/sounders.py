"""The things that give a signal: speaker, motor and strobe."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from control.protocol import Fault
from control.signals import Signal
from control.signals.switching import motor_can_render, motor_runs, strobe_runs
from control.unit.hardware.relays import STEADY, Relay
from control.unit.hardware.wiring import MotorConfig

if TYPE_CHECKING:
    from control.unit.hardware.sound_card import SoundCard


class Sounder(Protocol):
    fault: Fault  # what its failure is called

    def works(self) -> bool: ...

    def follows(self, signal: Signal) -> bool: ...

    def start(self, signal: Signal, ends_at: float, message: Path | None) -> None:
        """One that does not work now joins in if it recovers."""

    def stop(self) -> None: ...


class Speaker:
    fault = Fault.AMPLIFIER

    def __init__(self, card: "SoundCard", enable: Relay | None) -> None:
        self._card, self._enable = card, enable

    def works(self) -> bool:
        return self._card.works() and (self._enable is None or self._enable.works)

    def follows(self, signal: Signal) -> bool:
        return True

    def start(self, signal: Signal, ends_at: float, message: Path | None) -> None:
        if self._enable:
            self._enable.start(STEADY, ends_at)
        self._card.start(signal, ends_at, message)

    def stop(self) -> None:
        self._card.stop()
        if self._enable:
            self._enable.stop()


class Motor:
    """Sounding uses up `max_run_s`, pauses included. Standing for `rest_s` gives it all back."""

    fault = Fault.MODULE

    def __init__(self, config: MotorConfig, relay: Relay, enable: Relay | None) -> None:
        self._config, self._relay, self._enable = config, relay, enable
        self._used_s = 0.0
        self._counted_at = self._ends_at = time.monotonic()
        self._resting_until = -math.inf
        self._order: tuple[Signal, float] | None = None  # held over a rest

    def works(self) -> bool:
        now = self._count()
        if now < self._resting_until:
            return False
        if self._order and self._ends_at <= now < self._order[1]:
            self.start(*self._order, None)
        return self._relay.works and (self._enable is None or self._enable.works)

    def follows(self, signal: Signal) -> bool:
        return motor_can_render(signal, self._config.shortest_step_s)

    def start(self, signal: Signal, ends_at: float, message: Path | None) -> None:
        now, self._order = self._count(), (signal, ends_at)
        if now < self._resting_until:
            return
        self._ends_at = min(ends_at, now + self._config.max_run_s - self._used_s)
        if self._enable:
            self._enable.start(STEADY, self._ends_at)
        self._relay.start(motor_runs(signal), self._ends_at)

    def stop(self) -> None:
        self._ends_at, self._order = min(self._ends_at, self._count()), None
        self._relay.stop()
        if self._enable:
            self._enable.stop()

    def _count(self) -> float:
        now, config = time.monotonic(), self._config
        ran_s = max(min(now, self._ends_at) - self._counted_at, 0)
        self._used_s += ran_s
        if ran_s and self._used_s >= config.max_run_s - 1e-3:
            self._resting_until = self._ends_at + config.rest_s
        stood_s = now - self._counted_at - ran_s
        self._used_s = max(self._used_s - stood_s * config.max_run_s / config.rest_s, 0)
        self._counted_at = now
        return now


class Strobe:
    fault = Fault.STROBE

    def __init__(self, relay: Relay) -> None:
        self._relay = relay

    def works(self) -> bool:
        return self._relay.works

    def follows(self, signal: Signal) -> bool:
        return not signal.is_spoken

    def start(self, signal: Signal, ends_at: float, message: Path | None) -> None:
        self._relay.start(strobe_runs(signal), ends_at)

    def stop(self) -> None:
        self._relay.stop()
