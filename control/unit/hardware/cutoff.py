"""Switching relays off from outside the agent.

As a program, this is the guard. Its standard input has a line of JSON that lists the relays, then
a line for each sign of life: the monotonic time by which a relay must be off, or `inf` if all are.
"""

import logging
import math
import os
import select
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

from pydantic import TypeAdapter

from control.unit.hardware.drivers import Driver, by_line
from control.unit.hardware.wiring import RelayConfig, name_of
from control.unit.shutdown import stop_on_signals

log = logging.getLogger(__name__)

# The guard acts once a relay is this late, and the agent has also been quiet for that long. A short
# stall must not count, or a welded relay would have a slow board's agent killed over and over.
LATE_S, QUIET_S = 0.6, 3
RETRY_S = 0.1
RELAYS = TypeAdapter(list[RelayConfig])

Lines = list[tuple[Driver[Any], list[RelayConfig]]]


def switch_off(lines: Lines, give_up: threading.Event) -> list[str]:
    """Try until each relay reads off, and at least once. Returns what is wrong with the rest."""

    def work(driver: Driver[Any], relays: list[RelayConfig]) -> list[str]:
        while True:
            with closing(driver):  # between tries, a new agent must be able to take the line
                troubles = {r: trouble for r in relays if (trouble := _try_off(driver, r))}
            relays = list(troubles)
            if not relays or give_up.wait(RETRY_S):
                return [f"{name_of(relay)}: {trouble}" for relay, trouble in troubles.items()]

    # Side by side, so that a dead line holds up no other.
    with ThreadPoolExecutor(max(len(lines), 1)) as pool:
        jobs = [pool.submit(work, *line) for line in lines]
    return [trouble for job in jobs for trouble in job.result()]


def _try_off(driver: Driver[Any], relay: RelayConfig) -> str:
    try:
        driver.write(relay, False)
        return "it stays on" if driver.read(relay) else ""
    except Exception as error:  # each pin library and transport has errors of its own
        return str(error) or repr(error)


def _watch(pipe: int, agent: int) -> bool:
    """Returns when the agent is gone or has been ended: whether a relay may still be on."""
    off_by, heard_at, rest = math.inf, time.monotonic(), b""
    while True:
        wait_s = max(max(off_by + LATE_S, heard_at + QUIET_S) - time.monotonic(), 0)
        if not select.select([pipe], [], [], None if off_by == math.inf else wait_s)[0]:
            # It holds the pins and the port, and might switch on again if it woke.
            if os.getppid() == agent:
                with suppress(ProcessLookupError):
                    os.kill(agent, signal.SIGKILL)
            return True
        if not (data := os.read(pipe, 1 << 16)):
            return off_by != math.inf
        *words, rest = (rest + data).split(b"\n")
        if words:
            off_by, heard_at = float(words[-1]), time.monotonic()


def main(agent: int) -> None:
    # A signal to the whole service must not end the guard before the agent.
    give_up = stop_on_signals()
    with os.fdopen(sys.stdin.fileno(), "rb", buffering=0) as pipe:
        lines = by_line(RELAYS.validate_json(pipe.readline() or b"[]"))
        if _watch(pipe.fileno(), agent):
            troubles = switch_off(lines, give_up)
            log.error("The guard has cut off. Not read back as off: %s", troubles or "none")


if __name__ == "__main__":
    main(int(sys.argv[1]))
