"""Requirement B14: the supervisor watches its children's real work, through a pipe.

The database plays no part in it: a worker that has lost the database still repeats its orders,
and a new one could not.
"""

import logging
import os
import sys
import threading
import time
from contextlib import suppress
from typing import IO

log = logging.getLogger(__name__)

# The worker's leaves 4 of B14's 10 s for the new one to start.
STALL_LIMITS_S = {"worker": 6, "site": 30, "chores": 30, "feeds": 30}
START_LIMIT_S = 60
BEAT_S = 0.25
LONGEST_TICK_S = 0.5
RECORD_TRIES, RECORD_RETRY_S = 60, 5


class Heart:
    """The child's end."""

    def __init__(self) -> None:
        self._beat_at = 0.0
        if sys.platform != "win32":
            os.set_blocking(sys.stdout.fileno(), False)  # a suspended supervisor reads nothing

    def beat(self) -> None:
        if time.monotonic() - self._beat_at >= BEAT_S:
            self._beat_at = time.monotonic()
            with suppress(OSError):
                os.write(sys.stdout.fileno(), b".")


class Watchdog:
    def __init__(self, beats: IO[bytes], limit_s: float) -> None:
        self._left_s: float = START_LIMIT_S
        self._looked_at = time.monotonic()
        threading.Thread(target=self._listen, args=(beats, limit_s), daemon=True).start()

    def starved(self) -> bool:
        """Time for which the whole machine stood still is not held against the child."""
        before, self._looked_at = self._looked_at, time.monotonic()
        self._left_s -= min(self._looked_at - before, LONGEST_TICK_S)
        return self._left_s < 0

    def _listen(self, beats: IO[bytes], limit_s: float) -> None:
        with beats:
            while os.read(beats.fileno(), 4096):
                self._left_s = limit_s


def record_restart(role: str, cause: str) -> None:
    """On a thread of its own, since the database may be the trouble."""
    threading.Thread(target=_record, args=(role, cause), daemon=True).start()


def _record(role: str, cause: str) -> None:
    from django.db import DatabaseError, connection, transaction
    from django.utils import timezone

    from control.health.faults import note_system
    from control.health.kinds import FaultKind
    from control.logbook.models import record

    now = timezone.now()
    for _ in range(RECORD_TRIES):
        try:
            with transaction.atomic():
                record("process-restarted", "watchdog", process=role, cause=cause)
                for present in (True, False):  # it is over, and latches until it is accepted
                    note_system(FaultKind.RESTART, present, now, f"the {role} {cause}")
            return
        except DatabaseError:
            time.sleep(RECORD_RETRY_S)
        finally:
            connection.close()
    log.error("The restart of the %s could not be written in the log book", role)
