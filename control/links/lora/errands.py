"""The frames that the worker wants sent through one gateway, and when each is next due."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from control.protocol import BLOCK_SIZE, Downlink, KeyChange, Mode, Order, Stop, TimeReply

# The worker asks every second for what it still wants.
LAPSE_S = 2.5
FORGET_S = 90
# A unit's clock is behind by as much as its reply has waited.
REPLY_LAPSE_S = 12
# With one frame in five lost, four leave 0.16 % of units silent and seven leave 0.001 %.
URGENT_BURST, ROUTINE_BURST = 7, 2
LONGEST_BURST_S = 20
# After each call for reports, until the next repeat. The last goes on.
RESTS_S = (0, 0, 0, 0, 0, 0, 5, 10, 20, 30, 60)
# Repeats wait for the units' answers, but no longer than this.
ANSWERS_S = 15


def key_of(downlink: Downlink, key_id: bytes) -> Hashable | None:
    """A frame supersedes the one with the same key. None for what is too long or can wait."""
    match downlink:
        case Order() | Stop():
            block = min(downlink.addresses) // BLOCK_SIZE
            return isinstance(downlink, Stop), downlink.number, block, key_id
        case TimeReply():
            # One with no nonce only prompts a request, and must not displace an answer.
            return "time", downlink.address, downlink.part, any(downlink.nonce)
        case KeyChange():
            return "key", key_id
    return None


@dataclass(eq=False)
class Errand:
    downlink: Downlink
    frame: bytes = b""
    addresses: frozenset[int] = frozenset()
    asked_at: float = -math.inf
    sent_at: float = -math.inf
    tries: int = 0
    burst: int = 0  # frames to go out back to back, before any reply
    rounds: int = 0
    uncalled: set[int] = field(default_factory=set)

    @property
    def repeats(self) -> bool:
        return isinstance(self.downlink, Order | Stop)

    @property
    def urgent(self) -> bool:
        live = isinstance(self.downlink, Order) and self.downlink.mode == Mode.LIVE
        return live or isinstance(self.downlink, Stop)

    def ask(self, frame: bytes, addresses: frozenset[int], frame_s: float, now: float) -> None:
        if not self.repeats:
            self.burst = 1
        elif not self.tries:
            most = URGENT_BURST if self.urgent else ROUTINE_BURST
            self.burst = max(min(most, int(LONGEST_BURST_S / frame_s)), ROUTINE_BURST)
        elif addresses - self.addresses:
            self.hurry()
        self.frame, self.addresses, self.asked_at = frame, addresses, now
        self.uncalled &= addresses

    def hurry(self) -> None:
        """A unit has come back, and needs this now."""
        self.burst, self.rounds = max(self.burst, ROUTINE_BURST), 0

    def is_wanted(self, now: float) -> bool:
        return now - self.asked_at <= (LAPSE_S if self.repeats else REPLY_LAPSE_S)

    def is_due(self, answered_at: float, now: float) -> bool:
        """`answered_at` is when the worker had heard the last round's answers."""
        if self.burst or not self.repeats:
            return bool(self.burst)
        waited_s = now - self.sent_at
        answered = not self.uncalled and self.asked_at > answered_at
        return waited_s >= RESTS_S[min(self.rounds, len(RESTS_S) - 1)] and (
            answered or waited_s >= ANSWERS_S
        )

    def sent(self, now: float) -> None:
        self.tries, self.sent_at, self.burst = self.tries + 1, now, max(self.burst - 1, 0)
        if self.repeats and not self.burst:
            self.rounds += 1
            self.uncalled = set(self.addresses)
