"""What a unit's core asks its agent to do."""

from dataclasses import dataclass

from control.protocol import Listing, Speech


@dataclass(frozen=True)
class Play:
    """Sound this, without a break if it is sounding already. Answer with `played`."""

    signal: int
    seconds: float
    message: int = 0


@dataclass(frozen=True)
class Speak:
    """More for the channel that is playing."""

    speech: Speech


@dataclass(frozen=True)
class Silence:
    pass


@dataclass(frozen=True)
class Save:
    state: str


@dataclass(frozen=True)
class SaveTrust:
    state: str


@dataclass(frozen=True)
class Adopt:
    """Fetch this list, and all that it names."""

    listing: Listing
    frame: bytes


@dataclass(frozen=True)
class Send:
    frame: bytes


Effect = Play | Speak | Silence | Save | SaveTrust | Adopt | Send
