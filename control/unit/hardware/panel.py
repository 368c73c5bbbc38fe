"""All of a unit's relays, and the guard process that stands behind them."""

import logging
import math
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

from control import ControlError
from control.protocol import Fault
from control.unit.hardware.cutoff import RELAYS
from control.unit.hardware.drivers import by_line
from control.unit.hardware.relays import TURN_S, Line, Relay
from control.unit.hardware.wiring import RelayConfig

log = logging.getLogger(__name__)

REPORT_S = 0.1
FIRST_TRY_S = 1
SETTLE_WAIT_S = 0.5
GUARD_RETRY_S = 1
# Long enough to be reported, and to stand if the guard keeps dying.
GUARD_FAULT_S = 20


class Panel:
    """Opening it switches every relay off."""

    def __init__(self, configs: list[RelayConfig]) -> None:
        if os.name != "posix":
            raise ControlError("Relays need Linux or another POSIX system, for their guard.")
        self.relays = {config: Relay(config, self._report) for config in configs}
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._guard: subprocess.Popen[bytes] | None = None
        self._guard_lost_at = -math.inf
        self._lines = [
            Line(driver, [self.relays[config] for config in on_line])
            for driver, on_line in by_line(configs)
        ]
        for line in self._lines:
            line.start()
        self._start_guard()
        self._thread = threading.Thread(target=self._keep_guard, name="guard", daemon=True)
        self._thread.start()
        until = time.monotonic() + FIRST_TRY_S
        for line in self._lines:
            line.tried.wait(until - time.monotonic())

    @property
    def stuck(self) -> bool:
        return any(line.stuck for line in self._lines)

    def settle(self) -> None:
        """Wait a moment for the relays' answers, so that a refusal is not called sound."""
        until = time.monotonic() + SETTLE_WAIT_S
        while time.monotonic() < until and any(r.awaited for r in self.relays.values()):
            time.sleep(TURN_S / 2)

    def faults(self) -> Fault:
        unordered = any(relay.unordered for relay in self.relays.values())
        unguarded = time.monotonic() - self._guard_lost_at < GUARD_FAULT_S
        return Fault(Fault.UNORDERED * unordered | Fault.PROCESSOR * (unguarded or self.stuck))

    def close(self) -> None:
        """The guard stays behind if a relay has not been read back as off."""
        for relay in self.relays.values():
            relay.stop()
        for line in self._lines:
            line.close()
        self._closing.set()
        self._thread.join()
        self._report()
        if guard := self._dismiss_guard():
            with suppress(subprocess.TimeoutExpired):
                guard.wait(GUARD_RETRY_S)

    def _keep_guard(self) -> None:
        while not self._closing.wait(REPORT_S):
            if self._guard and self._guard.poll() is None:
                if not self.stuck:  # no word is the guard's sign to act
                    self._report()
            elif time.monotonic() >= self._guard_lost_at + GUARD_RETRY_S:
                log.error("The guard is not running; starting it again")
                self._guard_lost_at = time.monotonic()
                self._dismiss_guard()
                self._start_guard()

    def _start_guard(self) -> None:
        command = [sys.executable, "-P", "-m", "control.unit.hardware.cutoff", str(os.getpid())]
        try:
            # In a session of its own, Ctrl-Z does not stop it with the agent.
            guard = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            assert guard.stdin
            guard.stdin.write(RELAYS.dump_json(list(self.relays)) + b"\n")
            os.set_blocking(guard.stdin.fileno(), False)
        except OSError as error:  # better to sound unguarded than not at all
            log.error("The guard cannot be started: %s", error)
        else:
            self._guard = guard
            self._report()

    def _dismiss_guard(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            guard, self._guard = self._guard, None
        if guard and guard.stdin:
            guard.stdin.close()
        return guard

    def _report(self) -> None:
        with self._lock, suppress(OSError):
            off_by = min(relay.off_by for relay in self.relays.values())
            guard = self._guard
            if guard and guard.stdin and not guard.stdin.write(f"{off_by}\n".encode()):
                guard.kill()  # it has stopped reading
