"""Telling systemd that the unit is ready, and still at work."""

import math
import os
import socket
import time
from contextlib import suppress

FEED_S = 0.5


class Watchdog:
    """Does nothing outside systemd."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._fed_at = -math.inf

    def feed(self) -> None:
        """The first feed also says that the unit is ready."""
        if not self._address or time.monotonic() - self._fed_at < FEED_S:
            return
        words = b"READY=1\nWATCHDOG=1" if self._fed_at == -math.inf else b"WATCHDOG=1"
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(words, self._address)
            self._fed_at = time.monotonic()
