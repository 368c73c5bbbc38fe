"""Takes speech to the broker, on a connection of its own: orders never queue behind it."""

import logging
import queue
import threading
import time
from collections.abc import Collection
from contextlib import suppress

from control.fleet.enrolment import server_connection
from control.fleet.keys import load_keys
from control.links.connections import UPKEEP_S, Connection, Switchboard
from control.links.mqtt import stops_topic, topic

log = logging.getLogger(__name__)

# Late speech is worse than none.
STALE_S = 1
MAX_QUEUED = 500

_frames: queue.Queue[tuple[float, bytes, Collection[int]]] = queue.Queue(MAX_QUEUED)
_running = threading.Lock()


def connect() -> None:
    """Ahead of the first word. It stays connected from then on."""
    if _running.acquire(blocking=False):
        threading.Thread(target=_run, name="speech", daemon=True).start()


def publish(frame: bytes, addresses: Collection[int]) -> None:
    connect()
    with suppress(queue.Full):
        _frames.put_nowait((time.monotonic(), frame, addresses))


def _run() -> None:
    switchboard = Switchboard()
    try:
        keys = load_keys()
        # A connection counts as up once it has subscribed, and this topic is the quietest.
        connection = server_connection(keys, [stops_topic(keys.network)])
        switchboard.connections.add(connection)
        while True:
            switchboard.poll(0 if connection.ready and not connection.is_writing else UPKEEP_S)
            if connection.ready and not connection.is_writing:
                _send_one(connection, keys.network)
    except Exception:
        log.exception("Speech cannot be sent; the next will try afresh")
    finally:
        switchboard.close()
        _running.release()


def _send_one(connection: Connection, network: int) -> None:
    with suppress(queue.Empty):
        queued_at, frame, addresses = _frames.get(timeout=UPKEEP_S)
        if time.monotonic() - queued_at < STALE_S:
            topics = (topic(network, address, "down") for address in addresses)
            connection.publish_all((name, frame) for name in topics)
