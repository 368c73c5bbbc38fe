"""`uvaha serve` cannot start with no database, so its broker is started here if need be."""

import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings

from control import ControlError
from web.brokers.addresses import parse_address
from web.brokers.keeper import Keeper
from web.brokers.nats import CONFIG, Nats
from web.brokers.program import run_once

log = logging.getLogger(__name__)


@contextmanager
def own_broker() -> Iterator[bool]:
    """Runs it with its last logins, unless it is running. Yields whether it does."""
    broker = None if settings.UVAHA_BROKER_URLS else _as_last_run()
    if broker is None or broker.listen.is_listening():
        yield False
        return
    ending, settled = threading.Event(), threading.Event()
    thread = threading.Thread(target=_run, args=(broker, ending, settled))
    thread.start()
    try:
        settled.wait(3)
        yield thread.is_alive()
    finally:
        ending.set()
        thread.join()


def _as_last_run() -> Nats | None:
    folder = Path(settings.UVAHA_HOME) / "broker"
    try:
        lines = (folder / CONFIG).read_text("utf-8").splitlines()
        (mqtt,) = (json.loads(line[5:]) for line in lines if line.startswith("mqtt:"))
        return Nats(folder, parse_address(mqtt["listen"], "Its address"), "tls" in mqtt)
    except (OSError, ValueError, KeyError, ControlError):
        return None  # the command goes on, and says that no broker answered


def _run(broker: Nats, ending: threading.Event, settled: threading.Event) -> None:
    try:
        # A keeper that is never started leaves the logins, and the database, alone.
        run_once(broker, Keeper(broker.login_files), ending.is_set, settled.set)
    except (OSError, ControlError) as error:
        log.error("The broker cannot be started: %s", error)
    finally:
        settled.set()
