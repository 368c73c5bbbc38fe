"""The transports between server and units. They carry frames and are never trusted."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, Protocol

__all__ = ["Arrival", "Finding", "Heard", "Link", "Lost", "Relayed", "Via"]

Via = Literal["mqtt", "lora"]

# Three heartbeats, so that a lost unit shows within 100 s.
SILENCE_LIMIT_S = 95


@dataclass(frozen=True, slots=True)
class Heard:
    """A frame that claims to come from this unit."""

    address: int
    frame: bytes
    via: Via = "mqtt"
    silence_limit_s: float = SILENCE_LIMIT_S  # after which this link counts as lost
    rssi_dbm: float | None = None
    snr_db: float | None = None


@dataclass(frozen=True, slots=True)
class Lost:
    """The broker has noticed that this unit is gone."""

    address: int


@dataclass(frozen=True, slots=True)
class Finding:
    """What is unsafe in a relay's settings; empty if nothing is."""

    address: int
    text: str


@dataclass(frozen=True, slots=True)
class Relayed:
    """A frame that claims to be a stop or an order which another process could not store."""

    frame: bytes


Arrival = Heard | Lost | Finding | Relayed


class Link(Protocol):
    """The server's end of a transport."""

    def reaches(self, address: int) -> bool:
        """Whether a frame for this unit would go out."""

    def send(self, frame: bytes, addresses: Collection[int]) -> None:
        """Send it within seconds or never. The caller repeats what it still wants."""

    def receive(self, timeout_s: float) -> list[Arrival]:
        """Do the link's own work, and return what has arrived."""

    def close(self) -> None: ...
