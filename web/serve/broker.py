"""The embedded broker: a NATS server by itself, which the supervisor restarts."""

import logging
from collections.abc import Callable
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError

from control.fleet.enrolment import broker_urls
from control.health.monitor import forget_connections
from control.links.brokers import uses_tls
from web.brokers.addresses import Address
from web.brokers.nats import Nats
from web.brokers.program import keep_logins, run_once

log = logging.getLogger(__name__)


def run(listen: str, stopping: Callable[[], bool]) -> None:
    """Run the server until told to stop, or until it ends, keeping its logins up to date."""
    folder = Path(settings.UVAHA_HOME) / "broker"
    folder.mkdir(mode=0o700, exist_ok=True)
    host, _, port = listen.rpartition(":")
    broker = Nats(folder, Address(host.strip("[]"), int(port)), uses_tls(broker_urls()[0]))
    keeper = keep_logins(broker, stopping)
    try:
        forget_connections()
    except DatabaseError as error:
        log.warning("Units that are gone will show as online until they are missed: %s", error)
    if not stopping():
        run_once(broker, keeper, stopping)
