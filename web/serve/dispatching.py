"""The worker's process. One leads; the others stand by, and take over when its lock is free."""

import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress

from django.db import Error, connection

from control.dispatch import worker
from control.fleet.enrolment import server_connection, server_link
from control.fleet.keys import load_keys
from control.fleet.leading import SILENCE_S, Lead, is_led
from control.links.connections import Switchboard
from control.links.lora.link import LoraLink
from control.links.lora.semtech import Semtech
from control.links.mqtt import stops_topic

log = logging.getLogger(__name__)

LOCK_WAIT_MS = 250
WAIT_S = 0.05
# A leader with no broker for this long gives way to a worker that has one.
UNLINKED_S = 2

Address = tuple[str, int] | None


def run(gateways: Address, stopping: Callable[[], bool], alive: Callable[[], None]) -> None:
    _be_impatient()
    with closing(Lead("worker")) as lead:
        while not stopping():
            _stand_by(lead, stopping, alive)
            if not stopping():
                _dispatch(lead, gateways, stopping, alive)


def _be_impatient() -> None:
    """What it cannot store now it stores later; waiting for a lock would hold up its repeats."""
    options = connection.settings_dict["OPTIONS"]
    if connection.vendor == "sqlite":
        options["timeout"] = LOCK_WAIT_MS / 1000
    else:
        options["options"] += f" -c lock_timeout={LOCK_WAIT_MS}"
        options["options"] += f" -c idle_in_transaction_session_timeout={SILENCE_S}s"


def _stand_by(lead: Lead, stopping: Callable[[], bool], alive: Callable[[], None]) -> None:
    """While it can reach a broker, it says so by holding the reserve's lock."""
    keys = load_keys()
    probe = server_connection(keys, [stops_topic(keys.network)])
    with closing(Switchboard()) as switchboard, closing(Lead("reserve")) as reserve:
        switchboard.connections.add(probe)
        while not (lead.want() or stopping()):
            if probe.ready:
                reserve.want()
            else:
                reserve.resign()
            switchboard.poll(WAIT_S)
            alive()


def _dispatch(
    lead: Lead, gateways: Address, stopping: Callable[[], bool], alive: Callable[[], None]
) -> None:
    keys = load_keys()
    dispatcher = worker.Dispatcher(
        server_link(keys), keys, LoraLink(keys.network, Semtech(gateways))
    )
    looked_at = time.monotonic()
    with closing(dispatcher.links):
        while lead.want() and not stopping():
            worker.turn(dispatcher)
            if not dispatcher.broken:
                alive()
            if dispatcher.links.broker.ready:
                looked_at = time.monotonic()
            elif time.monotonic() - looked_at > UNLINKED_S:
                looked_at = time.monotonic()
                if _reserve_is_ready():
                    lead.resign()
                    break
    if not stopping():
        log.warning("Another worker has taken over")
        time.sleep(1)  # so that this one does not take it straight back


def _reserve_is_ready() -> bool:
    with suppress(Error, OSError):
        return is_led("reserve")
    return False
