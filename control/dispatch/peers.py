"""The worker's copy of the fleet: each unit's key, and what it last said of itself."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import get_args

from control.dispatch.models import EPOCH
from control.fleet.keys import Keys
from control.fleet.models import Unit, revision
from control.health.link_quality import LinkQuality
from control.links import Via
from control.protocol import UnitKey


@dataclass(slots=True)
class Peer:
    unit_id: int
    key: UnitKey
    stamp_ms: int
    key_id: int | None  # of the signing key that it trusts
    links: dict[Via, LinkQuality]
    listing: int | None = None
    timed_at: datetime = EPOCH  # when it was last given the time


class Peers:
    """Those that are not revoked, by address."""

    def __init__(self) -> None:
        self._peers: dict[int, Peer] = {}
        self._revoked: set[int] = set()
        self._revision = ""

    def __iter__(self) -> Iterator[int]:
        return iter(self._peers)

    def __len__(self) -> int:
        return len(self._peers)

    def get(self, address: int) -> Peer | None:
        return self._peers.get(address)

    def knows(self, addresses: Iterable[int]) -> bool:
        return all(address in self._peers or address in self._revoked for address in addresses)

    def is_revoked(self, address: int) -> bool:
        return address in self._revoked

    def refresh(self, keys: Keys) -> None:
        if (current := revision()) == self._revision:
            return
        peers, revoked = {}, set()
        health = "health__stamp_ms", "health__key_id", "health__link_percent"
        rows = Unit.ever.values_list("pk", "address", "secret", "revoked_at", *health)
        for pk, address, secret, revoked_at, stamp_ms, key_id, link_percent in rows:
            key, known = UnitKey(keys.network, address, bytes.fromhex(secret)), self.get(address)
            if revoked_at:
                revoked.add(address)
            elif known and known.key == key:
                peers[address] = known
            else:
                links = {
                    via: LinkQuality(link_percent or 100, stamp_ms or 0) for via in get_args(Via)
                }
                peers[address] = Peer(pk, key, stamp_ms or 0, key_id, links)
        self._peers, self._revoked, self._revision = peers, revoked, current
