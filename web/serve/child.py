"""One of the supervisor's processes: `python -m web.serve.child ROLE [ARGUMENT...]`."""

import logging
import os
import socket
import sys
import threading
from contextlib import closing

from control import ControlError
from control.unit.shutdown import stop_on_signals
from web.garbage import collect_less
from web.home import load_django
from web.serve.watchdog import STALL_LIMITS_S, Heart

log = logging.getLogger(__name__)

LINGER_S = 5


def _stop_with_parent(stop: threading.Event) -> None:
    # The pipe closes when the supervisor wants us gone, and also if it is killed.
    while os.read(sys.stdin.fileno(), 1):
        pass
    stop.set()
    threading.Event().wait(LINGER_S)
    os._exit(1)


def _site(stop: threading.Event, host: str, port: str, processes: str) -> None:
    import uvicorn
    from django.urls import get_resolver

    from web.asgi import application

    get_resolver().url_patterns  # noqa: B018  (loaded now, and not during the first request)

    heart = Heart()

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            heart.beat()
            if await super().on_tick(counter) or stop.is_set():
                self.force_exit = True  # the consoles' streams never end by themselves
            return self.force_exit

    # Each has a queue of its own, which dies with it: no request waits, to be obeyed much later.
    listener = socket.create_server(
        (host, int(port)),
        family=socket.AF_INET6 if ":" in host else socket.AF_INET,
        reuse_port=int(processes) > 1,
    )
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(application, lifespan="off", log_config=None, log_level="critical")
    Server(config).run([listener])


def _speak_scenarios(stop: threading.Event) -> None:
    from control.dispatch.scenarios import speak_shipped
    from control.fleet.leading import alone

    if sys.platform != "win32":
        os.nice(19)
    try:
        with alone("speaking"):  # another server may have started at the same time
            speak_shipped(stop.is_set)
    except ControlError as error:
        log.warning("Some scenarios will sound without a message: %s", error)


def _worker(stop: threading.Event, host: str = "", lora_port: str = "") -> None:
    from web.serve import dispatching

    dispatching.run((host, int(lora_port)) if lora_port else None, stop.is_set, Heart().beat)


def _feeds(stop: threading.Event) -> None:
    from django.db import Error, connection

    from control.fleet import sql
    from control.fleet.leading import Lead

    heart = Heart()
    with closing(Lead("feeds", STALL_LIMITS_S["feeds"])) as lead:
        while not stop.is_set():
            try:
                # With no source it loads nothing more, and keeps off the broker.
                if lead.want() and sql.exists("feeds_source"):
                    from control.feeds import worker

                    worker.run(lambda: stop.is_set() or not lead.want(), heart.beat)
            except Error:
                connection.close()
            heart.beat()
            stop.wait(0.5)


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
