"""The server's end of the link to plain relays. Frames stop here, and commands go on."""

import math
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

from control.links import Arrival
from control.links.connections import Connection, Message, Switchboard
from control.links.lora.carriers import MALFORMED
from control.links.relays import Command, Dialect, relay_name, shelly, tasmota
from control.protocol import UnitKey, Verifier
from control.signals import Signal
from control.unit.proxy import AUDIT_S, Proxy

DIALECTS: dict[str, Callable[[str], Dialect]] = {
    "tasmota": tasmota.Tasmota,
    "shelly": shelly.Shelly,
}
SERVER_TOPICS = [*tasmota.SERVER_TOPICS, *shelly.SERVER_TOPICS]
STEP_S = 0.05


class RelayLink:
    def __init__(self, connection: Connection) -> None:
        """The connection subscribes to `SERVER_TOPICS`."""
        self._connection, self._switchboard = connection, Switchboard()
        self._proxies: dict[int, Proxy] = {}
        self._named: dict[str, Proxy] = {}
        self._step_at, self._search_at = -math.inf, math.inf

    @property
    def idle(self) -> bool:
        return not self._proxies

    def serves(self, address: int) -> bool:
        return address in self._proxies

    def serve(self, relays: Mapping[UnitKey, str], verifier: Verifier) -> None:
        """Each relay is given with the name of its dialect."""
        now, proxies = time.monotonic(), {}
        for key, kind in relays.items():
            dialect, proxy = DIALECTS[kind](relay_name(key.network, key.address)), None
            known = self._proxies.get(key.address)
            if known and known.key == key and type(known.dialect) is type(dialect):
                proxy = known
            proxies[key.address] = proxy or Proxy(key, verifier, dialect, self._publish, now)
        self._proxies = proxies
        self._named = {relay_name(p.key.network, address): p for address, p in proxies.items()}
        if proxies:
            self._switchboard.connections.add(self._connection)

    def learn(self, signals: Mapping[int, Signal], listing: int) -> None:
        for proxy in self._proxies.values():
            proxy.learn(signals, listing)

    def reaches(self, address: int) -> bool:
        return self._connection.ready and address in self._proxies

    def send(self, frame: bytes, addresses: Collection[int]) -> None:
        for address in filter(self.reaches, addresses):
            self._proxies[address].receive(frame, time.monotonic())

    def receive(self, timeout_s: float) -> list[Arrival]:
        for _, event in self._switchboard.poll(min(timeout_s, STEP_S)):
            if isinstance(event, Message):
                self._hear(event, time.monotonic())
            else:
                self._search_at = time.monotonic() + AUDIT_S
                for proxy in self._proxies.values():
                    proxy.connected(time.monotonic())
        if (now := time.monotonic()) >= self._search_at:
            self._search_at = math.inf
            self._connection.subscribe_again()  # only then does a broker show what it retains
        arrivals: list[Arrival] = []
        if now < self._step_at:
            return arrivals
        self._step_at = now + STEP_S
        for proxy in self._proxies.values():
            proxy.step(now)
            arrivals += proxy.arrivals
            proxy.arrivals = []
        return arrivals

    def close(self) -> None:
        self._switchboard.close()

    def _publish(self, command: Command) -> None:
        self._connection.publish(*command)

    def _hear(self, message: Message, now: float) -> None:
        names = message.topic.split("/")[:2]
        if not (proxy := next(filter(None, map(self._named.get, names)), None)):
            return
        if proxy.dialect.is_command(message.topic):
            if message.retained and message.payload:
                self._connection.publish(message.topic, b"", retain=True)
                proxy.found_retained(now)
        elif not message.retained:  # a retained state says nothing about now
            with suppress(*MALFORMED):
                answer = proxy.dialect.read(message.topic, message.payload)
                proxy.hear(answer, now, greeting=message.topic.endswith(("/LWT", "/online")))
