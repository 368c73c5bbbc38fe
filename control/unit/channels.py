"""Speech that has come for a unit's orders, with no I/O and no clock."""

import math
from collections import deque
from dataclasses import dataclass, field

from control.protocol import Speech

# With no speech for this long a channel is shut, whatever has become of console and server.
SHUT_AFTER_S = 4
# Speech can overtake its order, and waits this long for it.
HELD_S = 1
MAX_HELD, MAX_CHANNELS = 64, 8


@dataclass
class _Channel:
    shuts_at: float = -math.inf
    held: deque[tuple[float, Speech]] = field(default_factory=lambda: deque(maxlen=MAX_HELD))


class Channels:
    """By order number."""

    def __init__(self) -> None:
        self._open: dict[int, _Channel] = {}

    def __contains__(self, number: object) -> bool:
        return number in self._open

    @property
    def wake_at(self) -> float:
        return min((channel.shuts_at for channel in self._open.values()), default=math.inf)

    def take(self, speech: Speech, now: float) -> None:
        channel = self._open.setdefault(speech.number, _Channel())
        channel.shuts_at = now + SHUT_AFTER_S
        channel.held.append((now, speech))
        if len(self._open) > MAX_CHANNELS:
            del self._open[min(self._open)]

    def age(self, now: float) -> None:
        self._open = {number: c for number, c in self._open.items() if now < c.shuts_at}

    def drain(self, number: int | None, now: float) -> list[Speech]:
        if number not in self._open:
            return []
        held = self._open[number].held
        fresh = [speech for at, speech in held if now - at <= HELD_S]
        held.clear()
        return fresh
