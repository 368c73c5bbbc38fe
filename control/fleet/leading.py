"""Which of several processes does a job that needs one: whichever holds that job's lock.

A lock ends with its process, and depends on no clock but the database's. While the database is
away, a leader goes on and nobody replaces it. So two may lead for a moment, which is harmless.
"""

import logging
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, Error, connection, connections
from filelock import FileLock, Timeout

log = logging.getLogger(__name__)

TRY_S = 0.25
# A leader that shows no life for this long loses its lock.
SILENCE_S = 3
# After an outage, the last leader has this long to come back first.
COURTESY_S = 1
LOCKS = int.from_bytes(b"uvah")


class _FileLock:
    def __init__(self, job: str) -> None:
        self._lock = FileLock(Path(settings.UVAHA_HOME) / f"{job}.lock", thread_local=False)

    def take(self) -> bool:
        with suppress(Timeout):
            if not self._lock.is_locked:
                self._lock.acquire(blocking=False)
        return self._lock.is_locked

    def close(self) -> None:
        self._lock.release()


class _SessionLock:
    """On a connection of its own, which PostgreSQL ends after `silence_s`, unless that is 0."""

    def __init__(self, job: str, silence_s: int) -> None:
        self._database = connections.create_connection(DEFAULT_DB_ALIAS)
        self._key, self._silence_s, self._held = _key(job), silence_s, False

    def take(self) -> bool:
        fresh = self._database.connection is None
        with self._database.cursor() as cursor:
            if fresh:
                cursor.execute(f"SET idle_session_timeout = '{self._silence_s}s'")
            cursor.execute(
                "SELECT TRUE"
                if self._held
                else f"SELECT pg_try_advisory_lock({LOCKS}, {self._key})"
            )
            self._held = bool(cursor.fetchone()[0])
        return self._held

    def close(self) -> None:
        self._held = False
        with suppress(Error):
            self._database.close()


def _key(job: str) -> int:
    return zlib.crc32(job.encode()) >> 1


def _lock(job: str, silence_s: int) -> _FileLock | _SessionLock:
    return _FileLock(job) if connection.vendor == "sqlite" else _SessionLock(job, silence_s)


class Lead:
    """Competes for a job from a thread of its own, for as long as `want` is called."""

    def __init__(self, job: str, patience_s: float = SILENCE_S) -> None:
        self.held = False
        self._job, self._patience_s = job, patience_s
        self._wanted_until = 0.0
        self._closing = threading.Event()
        self.want()
        self._thread = threading.Thread(target=self._compete, daemon=True)
        self._thread.start()

    def want(self) -> bool:
        """Call it from the work's own loop, so that work which stalls passes to another."""
        self._wanted_until = time.monotonic() + self._patience_s
        return self.held

    def resign(self) -> None:
        self._wanted_until, self.held = 0, False

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1)

    def _compete(self) -> None:
        with closing(_lock(self._job, SILENCE_S)) as lock:
            rest_s = 0.0
            while not self._closing.wait(rest_s):
                rest_s = TRY_S
                if time.monotonic() > self._wanted_until:
                    lock.close()
                    continue
                try:
                    self.held = lock.take() and self._wanted_until > 0
                except Error:
                    lock.close()
                    rest_s = TRY_S if self.held else COURTESY_S + TRY_S
                except OSError as error:
                    log.debug("The lock of the %s cannot be taken: %s", self._job, error)


def is_led(job: str) -> bool:
    if connection.vendor == "sqlite":
        with closing(_FileLock(job)) as lock:
            return not lock.take()
    here = "database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2 AND {here} "
            f"AND classid = {LOCKS} AND objid = {_key(job)}"
        )
        return cursor.fetchone() is not None


@contextmanager
def alone(job: str) -> Iterator[None]:
    """Wait until no other process, on any machine, is doing this."""
    with closing(_lock(job, 0)) as lock:
        while not lock.take():
            time.sleep(TRY_S)
        yield
