"""One gateway's use of the air: what goes out next, and whether its airtime allows it."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from control.links.lora import timing
from control.links.lora.errands import FORGET_S, Errand, key_of
from control.links.lora.gateways import Post
from control.links.lora.ledger import Ledger
from control.protocol import BLOCK_SIZE, Downlink, Order, Stop, TimeReply
from control.protocol.radio import Call, pack_call, pack_hush

# Further calls, in one cycle, to a unit that did not answer.
CALLS_AGAIN = 2
# A call gives way to time replies for this long.
CALL_PATIENCE_S = 10
# Tests leave this much of the unreserved airtime for heartbeats.
HEARTBEATS_KEEP = 0.2
# From a round's end until the worker has heard all of it.
HEARING_S = 0.15


class Rank(IntEnum):
    ALERT = 0  # the first frames of a live order or a stop
    ALERT_TIME = 1
    ALERT_AGAIN = 2
    TEST = 3
    ROUTINE = 4
    SPARE = 5


@dataclass(frozen=True)
class Job:
    rank: tuple[float, ...]
    parts: list[bytes]
    share: float  # of the hour's airtime, up to which it may spend
    errand: Errand | None = None
    call: Call | None = None

    @property
    def interrupts(self) -> bool:
        """Whether it may go out while units are answering."""
        return self.rank[0] in (Rank.ALERT, Rank.TEST)


class Cell:
    def __init__(
        self, network: int, post: Post, calls: Callable[["Cell", int, float], bool]
    ) -> None:
        """`calls` says whether this gateway, of a unit's two, is the one to call it."""
        self.post, self.ledger = post, Ledger()
        self.neighbours: list[Cell] = []
        self.timing = timing.timing_of(post, [])
        self.heard_at: dict[int, float] = {}
        self.free_at = self.on_air_until = self.listening_until = self.short_at = -math.inf
        self.under_way: deque[bytes] = deque()
        self.job: Job | None = None
        self._network, self._calls = network, calls
        self._errands: dict[Hashable, Errand] = {}
        self._to_call: dict[int, int] = {}  # with the calls that each has left
        self._call_due_at = self._cycle_at = self._slots_until = -math.inf
        self._turn = 0

    def offer(
        self, frame: bytes, downlink: Downlink, addresses: frozenset[int], now: float
    ) -> None:
        if (key := key_of(downlink, frame[5:7])) is None:
            return
        errand = self._errands.setdefault(key, Errand(downlink))
        errand.ask(frame, addresses, timing.frame_s(self.post.settings, len(frame)), now)
        if isinstance(downlink, Stop):
            for other in self._errands.values():
                same = (
                    isinstance(other.downlink, Order) and other.downlink.number == downlink.number
                )
                if same and other.addresses & addresses:
                    other.asked_at = -math.inf

    def hear(self, address: int, now: float) -> None:
        self.heard_at[address] = now
        self._to_call.pop(address, None)

    def hears(self, address: int, now: float) -> bool:
        return now - self.heard_at.get(address, -math.inf) <= self.timing.supervision_s

    def choose(self, now: float) -> Job | None:
        """The most urgent job that the hour's airtime allows."""
        self._tidy(now)
        if not (jobs := sorted(self._jobs(now), key=lambda job: job.rank)):
            return None
        sub_band, allowed_s = self.post.settings.down_allowance()
        spent_s = self.ledger.spent_s(sub_band, now)
        for job in jobs:
            if spent_s + self._airtime_s(job) <= job.share * allowed_s:
                return job
            self.short_at = now
        return None

    def begin(self, job: Job, now: float) -> None:
        self.ledger.spend(self.post.settings.down_allowance()[0], self._airtime_s(job), now)
        self.job, self.under_way = job, deque(job.parts)
        if errand := job.errand:
            errand.sent(now)
            if job.rank[0] == Rank.ALERT:
                self._slots_until = -math.inf
            if isinstance(errand.downlink, TimeReply):
                self._welcome(errand.downlink.address, now)
        if call := job.call:
            self._turn = (self._turn + 1) % 256
            for errand in self._errands.values():
                errand.uncalled -= call.addresses if call.for_reports else set()
            for address in call.addresses:
                if left := self._to_call.pop(address, 0):
                    self._to_call[address] = left - 1

    def take_part(self, now: float) -> bytes:
        settings, part = self.post.settings, self.under_way.popleft()
        self.free_at = now + timing.step_s(settings, len(part))
        self.on_air_until = now + settings.delay_s + settings.down_s(len(part))
        if self.job and self.job.call:
            self.listening_until = self.on_air_until + self.job.call.length_s
            # Through a network server a hush would come too late, and hold up the order.
            self._slots_until = -math.inf if settings.lorawan else self.listening_until
        return part

    def _airtime_s(self, job: Job) -> float:
        return sum(self.post.settings.down_s(len(part)) for part in job.parts)

    def _tidy(self, now: float) -> None:
        for key, errand in list(self._errands.items()):
            if now - max(errand.asked_at, errand.sent_at) > FORGET_S:
                del self._errands[key]
        if now >= self._cycle_at:
            self._cycle_at = now + self.timing.period_s
            for address in self.post.addresses:
                if self._calls(self, address, now):
                    self._want_call(address, CALLS_AGAIN * self.hears(address, now), now)

    def _want_call(self, address: int, again: int, now: float) -> None:
        if not self._to_call:
            self._call_due_at = now
        self._to_call[address] = again

    def _welcome(self, address: int, now: float) -> None:
        """With its time it can report, and it may have lost what stands."""
        self._want_call(address, CALLS_AGAIN, now)
        for errand in self._errands.values():
            if errand.repeats and errand.tries and address in errand.addresses:
                errand.hurry()

    def _jobs(self, now: float) -> Iterator[Job]:
        wanted = [errand for errand in self._errands.values() if errand.is_wanted(now)]
        alerted = {address for errand in wanted if errand.urgent for address in errand.addresses}
        answered_at = self.listening_until + HEARING_S
        for errand in wanted:
            if errand.is_due(answered_at, now):
                rank, share = self._weigh(errand, not alerted.isdisjoint(errand.addresses))
                parts = self.post.settings.parts(errand.frame)
                if rank[0] == Rank.ALERT and now < self._slots_until:
                    parts = [pack_hush(self._network), *parts]
                yield Job(rank, parts, share, errand)
        for errand in wanted:
            errand.uncalled = {a for a in errand.uncalled if self._calls(self, a, now)}
        if owing := set().union(*(errand.uncalled for errand in wanted)):
            yield self._call(sorted(owing), min(e.sent_at for e in wanted if e.uncalled), True)
        elif self._to_call:
            # Those not yet called go first, or the retries of one block would hold up the next.
            waiting = sorted(self._to_call, key=lambda address: (-self._to_call[address], address))
            yield self._call(waiting, self._call_due_at + CALL_PATIENCE_S, False)

    def _weigh(self, errand: Errand, alerted: bool) -> tuple[tuple[float, ...], float]:
        downlink, reserve = errand.downlink, self.post.settings.reserve
        if errand.urgent:
            priority = downlink.priority if isinstance(downlink, Order) else math.inf
            rank = Rank.ALERT if errand.burst else Rank.ALERT_AGAIN
            # Repeats leave half the reserve for the first frames of the next order.
            return (rank, errand.tries, -priority), 1 if errand.tries < 2 else 1 - reserve / 2
        if isinstance(downlink, TimeReply):
            if alerted:
                return (Rank.ALERT_TIME, errand.asked_at), 1 - reserve / 2
            return (Rank.ROUTINE, errand.asked_at), 1 - reserve
        rank = Rank.TEST if errand.repeats and errand.burst else Rank.SPARE
        return (rank, errand.tries), (1 - reserve) * (1 - HEARTBEATS_KEEP)

    def _call(self, waiting: list[int], due_at: float, for_reports: bool) -> Job:
        settings, block = self.post.settings, waiting[0] // BLOCK_SIZE
        called = [a for a in waiting if a // BLOCK_SIZE == block][: timing.units_per_call(settings)]
        slots = timing.lanes(settings), math.ceil(timing.slot_s(settings) * 1000)
        call = Call(frozenset(called), self._turn, *slots, self.timing.period_s, for_reports)
        frame = pack_call(self._network, call)
        return Job((Rank.ROUTINE, due_at), [frame], 1 - settings.reserve, call=call)
