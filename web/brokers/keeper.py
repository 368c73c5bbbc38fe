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
from control.fleet.keys import load_keys, shared_keys
from control.fleet.models import revision
from control.unit.files import write_atomically
from web.brokers.access import Grant, grants

log = logging.getLogger(__name__)

WATCH_S, RETRY_S = 0.5, 1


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
        self._written: object = None
        self._untold = False  # the broker is told once all its files are written

    def start(self) -> None:
        threading.Thread(target=self._run, name="logins", daemon=True).start()

    def step(self) -> None:
        keys = load_keys()
        current = revision(), logins.revision(), keys.broker_secret
        if current == self._written:
            return
        shared_keys(keys)  # refuses another network's database, whose logins would lock ours out
        for path, text in self._render(grants(keys)).items():
            if write_if_changed(path, text):
                self._untold = True
        if self._untold:
            self.changed.set()
        self._written, self._untold = current, False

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
