"""Dry contacts on GPIO pins, and what a button's contact means."""

import logging
import math
from typing import Any

from control.unit.hardware.wiring import ContactConfig

log = logging.getLogger(__name__)

BOUNCE_S = 0.1
REOPEN_S = 2
SHORTEST_PRESS_S, LONGEST_PRESS_S = 0.5, 10


class Contact:
    """Its states are True for closed (for open, if inverted), and None while it cannot be read."""

    def __init__(self, config: ContactConfig) -> None:
        self.raw: bool | None = None
        self.steady: bool | None = None
        self._config = config
        self._device: Any = None
        self._changed_at = self._retry_at = -math.inf

    def sample(self, now: float) -> None:
        if (raw := self._read(now)) != self.raw:
            self._changed_at = now
        if raw is None or self.raw is None or now - self._changed_at >= BOUNCE_S:
            self.steady = raw
        self.raw = raw

    def close(self) -> None:
        if self._device:
            self._device.close()

    def _read(self, now: float) -> bool | None:
        if now < self._retry_at:
            return None
        try:
            if self._device is None:
                from gpiozero import InputDevice

                self._device = InputDevice(self._config.pin, pull_up=True)
            return bool(self._device.value) != self._config.inverted
        except Exception as error:  # each pin library has errors of its own
            if self.raw is not None or self._retry_at == -math.inf:
                log.error("Pin %s cannot be read: %s", self._config.pin, error)
            self._retry_at = now + REOPEN_S
            return None


class Button:
    """A press counts on its release, which a stuck button or a shorted cable never gives."""

    def __init__(self) -> None:
        self.presses = 0
        self.stuck = False
        self._down_at: float | None = None
        self._was_up = False

    def sample(self, down: bool | None, now: float) -> None:
        held_s = 0 if self._down_at is None else now - self._down_at
        self.stuck = bool(down) and held_s > LONGEST_PRESS_S
        if down:
            self._down_at = now if self._down_at is None else self._down_at
            return
        if down is not None and self._was_up and SHORTEST_PRESS_S <= held_s <= LONGEST_PRESS_S:
            self.presses += 1
        self._down_at, self._was_up = None, down is not None
