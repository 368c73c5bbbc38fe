"""The server's time, learnt by asking and kept on the unit's monotonic clock."""

import math
from collections.abc import Callable

from control.protocol import TimeReply

MAX_ROUND_TRIP_S, MAX_RADIO_TRIP_S = 10, 25
FIRST_RETRY_S, LAST_RETRY_S = 1, 8
REFRESH_S = 600
OVERDUE_S = 60


class SignedClock:
    def __init__(self, new_nonce: Callable[[], bytes]) -> None:
        self.ask_at = -math.inf
        self.round_trip_ms: int | None = None
        self._new_nonce = new_nonce
        self._offset_s: float | None = None
        self._asked: dict[bytes, tuple[float, float]] = {}  # when, and until when it is good
        self._set_at = -math.inf
        self._parts: dict[tuple[bytes, int], set[int]] = {}
        self._last_asked_at = -math.inf
        self._waiting_since = math.inf
        self._retry_s = FIRST_RETRY_S

    def time_ms(self, now: float) -> int | None:
        return None if self._offset_s is None else round((now + self._offset_s) * 1000)

    def monotonic(self, time_ms: int) -> float:
        """When the signed time will be `time_ms`; never, while there is no signed time."""
        return math.inf if self._offset_s is None else time_ms / 1000 - self._offset_s

    def age_s(self, now: float) -> float | None:
        """Since it was set; endless if it is in doubt, and None if it never was."""
        return None if self._offset_s is None else now - self._set_at

    def overdue(self, now: float) -> bool:
        return now - self._waiting_since > OVERDUE_S

    def restart(self) -> None:
        """Ask at once: a link has come up."""
        self.ask_at, self._waiting_since, self._retry_s = -math.inf, math.inf, FIRST_RETRY_S

    def doubt(self) -> None:
        """Ask soon, but not so often that replayed frames could make the unit flood its link."""
        self.ask_at = min(self.ask_at, self._last_asked_at + FIRST_RETRY_S)
        self._set_at = -math.inf

    def nonce(self, now: float, round_trip_s: float) -> bytes:
        nonce = self._new_nonce()
        self._asked = {n: span for n, span in self._asked.items() if now <= span[1]}
        self._parts = {key: parts for key, parts in self._parts.items() if key[0] in self._asked}
        self._asked[nonce] = now, now + round_trip_s
        return nonce

    def ask(self, now: float) -> bytes:
        nonce, self._last_asked_at = self.nonce(now, MAX_ROUND_TRIP_S), now
        self._waiting_since = min(self._waiting_since, now)
        self.ask_at = now + self._retry_s
        self._retry_s = min(self._retry_s * 2, LAST_RETRY_S)
        return nonce

    def hear(self, reply: TimeReply, now: float) -> bool:
        """Set the clock and return True if this part completes a prompt answer to our own nonce."""
        asked_at, good_until = self._asked.get(reply.nonce, (0, -math.inf))
        if now > good_until:
            return False
        parts = self._parts.setdefault((reply.nonce, reply.time_ms), set())
        parts.add(reply.part)
        if len(parts) < reply.parts:
            return False
        # Counting from arrival leaves the clock behind by the reply's travel time, never ahead,
        # so a slow link cannot cut an alert short.
        self._offset_s, self._set_at = reply.time_ms / 1000 - now, now
        self.round_trip_ms = round((now - asked_at) * 1000)
        self._asked.clear()
        self.ask_at, self._waiting_since, self._retry_s = now + REFRESH_S, math.inf, FIRST_RETRY_S
        return True
