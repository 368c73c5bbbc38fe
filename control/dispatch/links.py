"""All of the worker's links as one: each frame goes out on every link that its unit has."""

import hashlib
import time
from collections.abc import Collection
from datetime import datetime
from typing import Protocol

from control.fleet.enrolment import relay_connection
from control.fleet.gateways import posts
from control.fleet.keys import Keys
from control.fleet.models import RELAYS, Links, Unit, revision
from control.health import gateways
from control.library import store
from control.links import Arrival, Link, Via
from control.links.lora.link import LoraLink
from control.protocol import UnitKey, Verifier, short_id
from control.unit.relay_link import RelayLink

SLICE_S = 0.005


class BrokerLink(Link, Protocol):
    @property
    def ready(self) -> bool: ...


class AllLinks:
    def __init__(self, broker: BrokerLink, keys: Keys, lora: LoraLink | None = None) -> None:
        self.broker, self.lora = broker, lora or LoraLink(keys.network)
        self._relays: RelayLink | None = None
        self._off_broker: set[int] = set()
        self._revision: str | None = None
        self._library: str | None = None

    def refresh(self, keys: Keys, now: datetime) -> None:
        if (current := revision()) != self._revision:
            units = Unit.objects.filter(revoked_at=None).exclude(links=Links.MQTT)
            self._off_broker = {u.address for u in units if u.links != Links.BOTH}
            self.lora.serve(posts(), gateways.ledgers(now))
            relays = {keys.unit_key(unit): unit.links for unit in units if unit.links in RELAYS}
            self._serve_relays(relays, keys)
            self._revision, self._library = current, None
        if self._relays and (current := store.revision()) != self._library:
            contents = store.contents()
            listing = short_id(hashlib.sha256(contents.dump()).digest())
            self._relays.learn(contents.signals_by_code(), listing)
            self._library = current

    def reaches(self, address: int) -> bool:
        if self.broker.ready and address not in self._off_broker:
            return True
        return self.lora.reaches(address) or bool(self._relays and self._relays.reaches(address))

    def send(self, frame: bytes, addresses: Collection[int], via: Via | None = None) -> None:
        if via != "mqtt":
            self.lora.send(frame, addresses)
        if via != "lora":
            if self._relays:
                self._relays.send(frame, addresses)
            if own := [address for address in addresses if address not in self._off_broker]:
                self.broker.send(frame, own)

    def send_off_broker(self, frame: bytes, addresses: Collection[int]) -> None:
        """For a sender that reaches the broker's units by itself."""
        self.lora.send(frame, addresses)
        if self._relays:
            self._relays.send(frame, addresses)

    def receive(self, timeout_s: float) -> list[Arrival]:
        others: list[Link] = [link for link in (self.lora, self._relays) if link and not link.idle]
        if not others:
            return self.lora.receive(0) + self.broker.receive(timeout_s)
        until = time.monotonic() + timeout_s
        while True:
            arrivals = [arrival for link in others for arrival in link.receive(0)]
            arrivals += self.broker.receive(0 if arrivals else min(SLICE_S, timeout_s))
            if arrivals or time.monotonic() >= until:
                return arrivals

    def close(self) -> None:
        self.lora.close()
        self.broker.close()
        if self._relays:
            self._relays.close()

    def _serve_relays(self, relays: dict[UnitKey, str], keys: Keys) -> None:
        if relays and not self._relays:
            self._relays = RelayLink(relay_connection(keys))
        if self._relays:
            self._relays.serve(relays, Verifier(keys.network, keys.signer.public_key))
