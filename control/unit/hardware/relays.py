"""Relays that follow a schedule and end it by themselves, each line on a thread of its own."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from control.signals.switching import Runs
from control.unit.hardware.drivers import Driver
from control.unit.hardware.wiring import RelayConfig, name_of
from control.unit.proof import QUIET_S

log = logging.getLogger(__name__)

STEADY: Runs = ((True, 1),)
TURN_S = 0.02
CHECK_S, RETRY_S = 0.5, 0.1
# One lost frame is not a failure.
MISSES_TO_FAIL = 3
# A module may take a moment to show an OFF.
SETTLE_S = 1
STUCK_S = 5


@dataclass(frozen=True)
class Schedule:
    runs: Runs = STEADY
    starts_at: float = -math.inf
    ends_at: float = -math.inf

    def is_on(self, now: float) -> bool:
        if not self.starts_at <= now < self.ends_at:
            return False
        into_s = (now - self.starts_at) % sum(seconds for _, seconds in self.runs)
        for on, seconds in self.runs:
            if (into_s := into_s - seconds) < 0:
                return on
        return False


class Relay:
    """The main loop only replaces the schedule. `tend`, on the line's thread, does the rest."""

    def __init__(self, config: RelayConfig, before_on: Callable[[], None]) -> None:
        self._config, self._before_on = config, before_on
        self._schedule = Schedule()
        self._wanted = self._may_be_on = self._read_on = False
        self._misses = MISSES_TO_FAIL  # until it has answered
        self._trouble = ""
        self._check_at = self._unordered_at = -math.inf

    @property
    def works(self) -> bool:
        """One that is stuck on still works: it can sound."""
        return self._misses < MISSES_TO_FAIL

    @property
    def awaited(self) -> bool:
        """It should be on, and has neither been read as on nor failed."""
        return self.works and self._is_due() and not self._read_on

    @property
    def unordered(self) -> bool:
        return time.monotonic() - self._unordered_at < QUIET_S

    @property
    def off_by(self) -> float:
        """When it must be off, for as long as it has not been read back as off."""
        return self._schedule.ends_at if self._may_be_on else math.inf

    def start(self, runs: Runs, ends_at: float) -> None:
        now, before = time.monotonic(), self._schedule
        carry_on = runs == before.runs and now < before.ends_at
        self._schedule = Schedule(runs, before.starts_at if carry_on else now, ends_at)

    def stop(self) -> None:
        ends_at = min(self._schedule.ends_at, time.monotonic())
        self._schedule, self._check_at = replace(self._schedule, ends_at=ends_at), -math.inf

    def tend(self, driver: Driver[Any]) -> None:
        switching = self._is_due() != self._wanted
        if not switching and time.monotonic() < self._check_at:
            return
        try:
            self._bring_in_line(driver, switching)
        except Exception as error:  # each pin library and transport has errors of its own
            self._misses += 1
            if not self.works and not self._trouble:
                self._trouble = str(error) or repr(error)
                log.error("The relay on %s has failed: %s", name_of(self._config), self._trouble)
        else:
            if self._trouble:
                log.info("The relay on %s works again", name_of(self._config))
            self._misses, self._trouble = 0, ""
        self._check_at = time.monotonic() + (RETRY_S if self._misses and self.works else CHECK_S)

    def _is_due(self) -> bool:
        return self._schedule.is_on(time.monotonic())

    def _bring_in_line(self, driver: Driver[Any], switching: bool) -> None:
        if not switching:
            with suppress(Exception):  # a device that cannot be read may still take an OFF
                if self._read(driver) == self._wanted:
                    return
        self._wanted = self._is_due()
        if self._wanted:
            self._may_be_on = True
            self._before_on()
        driver.write(self._config, self._wanted)
        if not self._read(driver) and self._wanted:
            raise OSError("it stays off")

    def _read(self, driver: Driver[Any]) -> bool:
        on = self._read_on = driver.read(self._config)
        self._may_be_on = on or self._wanted
        if on and time.monotonic() > self._schedule.ends_at + SETTLE_S:
            if not self.unordered:
                log.error("The relay on %s is on with no order", name_of(self._config))
            self._unordered_at = time.monotonic()
        return on


class Line:
    def __init__(self, driver: Driver[Any], relays: list[Relay]) -> None:
        self.tried = threading.Event()  # every relay, once
        self._driver, self._relays = driver, relays
        self._turned_at = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="relays", daemon=True)

    @property
    def stuck(self) -> bool:
        return time.monotonic() - self._turned_at > STUCK_S

    def start(self) -> None:
        self._turned_at = time.monotonic()
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(STUCK_S)

    def _run(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(TURN_S)
            for relay in self._relays:
                relay.tend(self._driver)
                self._turned_at = time.monotonic()
            self.tried.set()
        self._driver.close()
