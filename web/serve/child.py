"""One of the supervisor's processes: `python -m web.serve.child ROLE [ARGUMENT...]`."""

import logging
import os
import sys
import threading
from contextlib import closing, suppress

from control import ControlError
from control.unit.shutdown import stop_on_signals
from web.garbage import collect_less
from web.home import load_django
from web.serve.watchdog import Heart

log = logging.getLogger(__name__)

LINGER_S = 5
WORKER_LOCK_WAIT_S = 0.25


def _stop_with_parent(stop: threading.Event) -> None:
    # The pipe closes when the supervisor wants us gone, and also if it is killed.
    while os.read(sys.stdin.fileno(), 1):
        pass
    stop.set()
    threading.Event().wait(LINGER_S)
    os._exit(1)


def _site(stop: threading.Event, host: str, port: str) -> None:
    import uvicorn
    from django.urls import get_resolver

    from web.asgi import application

    get_resolver().url_patterns  # noqa: B018  (loaded now, and not during the first request)

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            if await super().on_tick(counter) or stop.is_set():
                self.force_exit = True  # the consoles' streams never end by themselves
            return self.force_exit

    config = uvicorn.Config(
        application, host, int(port), lifespan="off", log_config=None, log_level="critical"
    )
    Server(config).run()


def _speak_scenarios(stop: threading.Event) -> None:
    from control.dispatch.scenarios import speak_shipped

    if sys.platform != "win32":
        os.nice(19)
    try:
        speak_shipped(stop.is_set)
    except ControlError as error:
        log.warning("Some scenarios will sound without a message: %s", error)


def _worker(stop: threading.Event, host: str = "", lora_port: str = "") -> None:
    from django.db import connection

    from control.dispatch import worker
    from control.fleet.enrolment import server_link
    from control.fleet.keys import load_keys
    from control.links.lora.link import LoraLink
    from control.links.lora.semtech import Semtech

    if connection.vendor == "sqlite":
        # What it cannot store now it stores later; waiting for a lock would hold up its repeats.
        connection.settings_dict["OPTIONS"]["timeout"] = WORKER_LOCK_WAIT_S
    keys = load_keys()
    try:
        udp = Semtech((host, int(lora_port)) if lora_port else None)
    except OSError as error:  # its other links must go on
        log.error("Cannot listen for gateways on port %s: %s", lora_port, error)
        udp = Semtech(None)
    dispatcher = worker.Dispatcher(server_link(keys), keys, LoraLink(keys.network, udp))
    with closing(dispatcher.links):
        worker.run(dispatcher, stop.is_set, Heart().beat)


def _feeds(stop: threading.Event) -> None:
    from django.db import DatabaseError

    from control.feeds.models import Source

    heart = Heart()
    # With no source it loads nothing more, and keeps off the broker.
    while not stop.is_set():
        with suppress(DatabaseError):
            if Source.objects.exists():
                break
        heart.beat()
        stop.wait(1)
    if not stop.is_set():
        from control.feeds import worker

        worker.run(stop.is_set, heart.beat)


def main(role: str, *arguments: str) -> None:
    collect_less()
    stop = stop_on_signals()
    threading.Thread(target=_stop_with_parent, args=[stop], daemon=True).start()
    load_django()
    match role:
        case "site":
            _site(stop, *arguments)
        case "scenarios":
            _speak_scenarios(stop)
        case "worker":
            _worker(stop, *arguments)
        case "feeds":
            _feeds(stop)
        case "chores":
            from web.serve import chores

            chores.run(stop, Heart().beat)
        case "broker":
            from web.serve import broker

            broker.run(arguments[0], stop.is_set)
        case "simulator":
            from web.serve import simulation

            simulation.run(None, stop.is_set)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except ControlError as error:
        sys.exit(f"Error: {error}")
