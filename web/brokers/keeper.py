"""Keeps a broker's files of logins in step with the database."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from django.db import Error, connection

from control import ControlError
from control.feeds import logins
from control.fleet.keys import load_keys
from control.fleet.models import revision
from control.unit.files import write_atomically
from web.brokers.access import Grant, enrolled, grants

log = logging.getLogger(__name__)

WATCH_S, RETRY_S = 0.2, 1
# The fleet's revision goes by time stamps, and misses a change from a machine whose clock is slow.
REREAD_S = 5


def write_if_changed(path: Path, text: str) -> bool:
    """What is there already needs no room on the disk."""
    with suppress(OSError):
        if path.read_bytes() == text.encode():
            return False
    write_atomically(path, text)
    return True


class Keeper:
    """It has a thread, so that a database that hangs cannot hold up a broker's restart."""

    def __init__(self, render: Callable[[list[Grant]], dict[Path, str]]) -> None:
        self.tried = threading.Event()  # once, whether or not it could
        self.changed = threading.Event()  # whoever has the broker read the files clears it
        self._render = render
        self._revision, self._reread_at = "", 0.0
        self._written: object = None

    def start(self) -> None:
        threading.Thread(target=self._run, name="logins", daemon=True).start()

    def step(self) -> None:
        current = revision() + logins.revision()
        if current == self._revision and time.monotonic() < self._reread_at:
            return
        keys = load_keys()
        basis = enrolled(), logins.revision(), keys.network, keys.broker_secret
        if basis != self._written:
            files = self._render(grants(keys))
            written = [write_if_changed(path, text) for path, text in files.items()]
            if any(written):
                self.changed.set()
        self._written, self._revision = basis, current
        self._reread_at = time.monotonic() + REREAD_S

    def _run(self) -> None:
        failing = False
        while True:
            try:
                self.step()
            except Exception as error:
                if not failing:
                    foreseen = isinstance(error, Error | OSError | ControlError)
                    log.error(
                        "The broker's logins cannot be updated: %s", error, exc_info=not foreseen
                    )
                failing = True
                with suppress(Error):
                    connection.close()
            else:
                if failing:
                    log.warning("The broker's logins are up to date again")
                failing = False
            self.tried.set()
            time.sleep(RETRY_S if failing else WATCH_S)
