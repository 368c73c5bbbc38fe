"""The transports between server and units. They carry frames and are never trusted."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

__all__ = ["Heard", "Link", "Lost"]


@dataclass(frozen=True, slots=True)
class Heard:
    """A frame that claims to come from this unit."""

    address: int
    frame: bytes


@dataclass(frozen=True, slots=True)
class Lost:
    """The link has noticed that this unit is gone."""

    address: int


class Link(Protocol):
    """The server's end of a transport."""

    @property
    def ready(self) -> bool: ...

    def send(self, frame: bytes, addresses: Collection[int]) -> None:
        """Send now or never: a link keeps no frame for later."""

    def receive(self, timeout_s: float) -> list[Heard | Lost]:
        """Do the link's own work, and return what has arrived."""
