"""A unit's decisions, with no I/O and no clock of its own.

Every method takes `now`, in seconds on a monotonic clock, and returns the effects to carry out.
"""

import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace

from control.protocol import (
    MAX_ORDER_S,
    REPORTS_PER_STATUS,
    STATUS_WINDOW_MS,
    Fault,
    FrameError,
    Order,
    Progress,
    Readings,
    Report,
    Status,
    Stop,
    TimeReply,
    TimeRequest,
    UnitKey,
    Verifier,
    issued_at_ms,
)
from control.unit import memory
from control.unit.clock import SignedClock
from control.unit.memory import Entry

HEARTBEAT_S = 30
HORN_RETRY_S = 2
# A signed frame dated this far from the unit's clock makes it ask for the time again.
DOUBT_MS = 30_000
# Ended orders are kept a while: heartbeats repeat their outcome, and the clock may step back.
KEEP_ENDED_MS = 120_000
MAX_ENTRIES = 1024


@dataclass(frozen=True)
class Play:
    """Sound this signal, without a break if it is sounding already. Answer with `played`."""

    signal: int
    seconds: float


@dataclass(frozen=True)
class Silence:
    pass


@dataclass(frozen=True)
class Save:
    state: str


@dataclass(frozen=True)
class Send:
    frame: bytes


Effect = Play | Silence | Save | Send


class Core:
    def __init__(
        self,
        verifier: Verifier,
        key: UnitKey,
        signals: Container[int],
        new_nonce: Callable[[], bytes],
        entries: Iterable[Entry] = (),
    ) -> None:
        self._verifier, self._key, self._signals = verifier, key, signals
        self._clock = SignedClock(new_nonce)
        self._entries = {entry.number: entry for entry in entries}
        self._unsaved = False
        self._playing: tuple[Entry, float] | None = None
        self._horn_failed = False
        self._horn_retry_at = math.inf
        self._readings = Readings()
        self._reports: dict[int, Report] = {}
        self._status_at = -math.inf
        self._stamp_ms = 0

    @property
    def sounding(self) -> bool:
        return self._playing is not None

    @property
    def wake_at(self) -> float:
        """When `tick` next has something to do."""
        ends = (self._end(entry) for entry in self._entries.values() if entry.standing)
        return min(self._clock.ask_at, self._status_at, self._horn_retry_at, *ends)

    def connected(self, *, now: float) -> list[Effect]:
        self._clock.restart()
        return self.tick(now=now)

    def receive(self, frame: bytes, *, now: float) -> list[Effect]:
        try:
            downlink = self._verifier.open(frame)
        except FrameError:
            return self.tick(now=now)
        match downlink:
            case Order() if self._key.address in downlink.addresses:
                self._take_order(downlink, frame, now)
            case Stop() if self._key.address in downlink.addresses:
                self._take_stop(downlink.number, downlink.ends_at_ms)
            case TimeReply() if self._key.address == downlink.address:
                self._take_time(downlink, now)
        return self.tick(now=now)

    def sense(self, readings: Readings, *, now: float) -> list[Effect]:
        # The battery's drift can wait for the heartbeat; nothing else can.
        if (readings.mains, readings.faults) != (self._readings.mains, self._readings.faults):
            self._status_at = now
        self._readings = readings
        return self.tick(now=now)

    def played(self, *, ok: bool, now: float) -> list[Effect]:
        """Whether the output obeyed the last `Play`. Only this makes an order "sounded"."""
        assert self._playing
        entry = self._playing[0]
        if entry.progress != Progress.SOUNDED:
            self._note(entry, Progress.SOUNDED if ok else Progress.OUTPUT_FAILED)
        self._horn_failed, self._status_at = not ok, now
        if not ok:
            self._playing, self._horn_retry_at = None, now + HORN_RETRY_S
        return self.tick(now=now)

    def tick(self, *, now: float) -> list[Effect]:
        self._age(now)
        effects = self._steer(now)
        if effects and self._playing:
            return effects  # the rest follows from `played`
        if self._unsaved:
            effects.append(Save(memory.dump(self._entries.values())))
            self._unsaved = False
        if now >= self._clock.ask_at:
            request = TimeRequest(self._verifier.key_id, self._clock.ask(now))
            effects.append(Send(self._key.seal(request)))
        return effects + self._statuses(now)

    def _take_order(self, order: Order, frame: bytes, now: float) -> None:
        entry = self._entries.get(order.number)
        if entry and entry.order:
            self._reports[entry.number] = entry.report()
            if self._clock.time_ms(now) is None:
                self._clock.doubt()
            return
        time_ms = self._clock.time_ms(now)
        late = time_ms is not None and time_ms >= order.ends_at_ms
        if time_ms is None or late or abs(time_ms - issued_at_ms(order.number)) > DOUBT_MS:
            self._clock.doubt()
        if late and not entry:
            # Not remembered: if it is our clock that is wrong, a repeat must still sound.
            self._reports[order.number] = Report(order.number, Progress.TOO_LATE)
            return
        entry = entry or self._remember(order.number, order.ends_at_ms)
        entry.order, entry.frame, entry.ends_at_ms = order, frame, order.ends_at_ms
        known = order.signal in self._signals
        self._note(entry, Progress.RECEIVED if known else Progress.UNKNOWN_SIGNAL)

    def _take_stop(self, number: int, ends_at_ms: int) -> None:
        entry = self._entries.get(number) or self._remember(number, ends_at_ms)
        self._unsaved |= not entry.stopped
        entry.stopped = True
        self._reports[number] = entry.report()

    def _take_time(self, reply: TimeReply, now: float) -> None:
        for number in reply.stopped:
            self._take_stop(number, issued_at_ms(number) + MAX_ORDER_S * 1000)
        before_ms = self._clock.time_ms(now)
        if not self._clock.hear(reply, now):
            if before_ms is not None and abs(before_ms - reply.time_ms) > DOUBT_MS:
                self._clock.doubt()
            return
        if self._stamp_ms > reply.time_ms + STATUS_WINDOW_MS:
            self._stamp_ms = 0  # the server's clock was set back
        self._status_at = now
        for entry in self._entries.values():
            waiting = entry.standing and entry.audible and entry.progress == Progress.RECEIVED
            if before_ms is None and waiting and entry.ends_at_ms <= reply.time_ms:
                self._note(entry, Progress.TOO_LATE)
            self._reports[entry.number] = entry.report()

    def _remember(self, number: int, ends_at_ms: int) -> Entry:
        if len(self._entries) >= MAX_ENTRIES:
            del self._entries[min(self._entries.values(), key=lambda e: e.ends_at_ms).number]
        entry = self._entries[number] = Entry(number, ends_at_ms)
        return entry

    def _note(self, entry: Entry, progress: Progress) -> None:
        self._unsaved |= entry.progress != progress
        entry.progress = progress
        self._reports[entry.number] = entry.report()

    def _end(self, entry: Entry) -> float:
        return min(self._clock.monotonic(entry.ends_at_ms), entry.latest_end)

    def _age(self, now: float) -> None:
        time_ms = self._clock.time_ms(now)
        if time_ms is None:
            return
        for entry in list(self._entries.values()):
            if entry.standing:
                # Whatever the clocks do, no order sounds for longer than it was given.
                length_s = (entry.ends_at_ms - issued_at_ms(entry.number)) / 1000
                entry.latest_end = min(entry.latest_end, now + length_s)
                if now >= self._end(entry):
                    entry.ended = self._unsaved = True
            if time_ms > entry.ends_at_ms + KEEP_ENDED_MS:
                del self._entries[entry.number]
                self._unsaved = True

    def _choice(self, now: float) -> Order | None:
        """The audible standing order of highest priority, the newest among equals."""
        if self._clock.time_ms(now) is None:
            return None
        orders = (e.order for e in self._entries.values() if e.order and e.standing and e.audible)
        return max(orders, key=lambda order: (order.priority, order.number), default=None)

    def _steer(self, now: float) -> list[Effect]:
        if now >= self._horn_retry_at:
            self._horn_retry_at = math.inf
        order = self._choice(now)
        if order is None or self._horn_retry_at != math.inf:
            if self._playing is None:
                return []
            self._playing, self._status_at = None, now
            return [Silence()]
        entry = self._entries[order.number]
        if self._playing == (entry, self._end(entry)):
            return []
        self._playing = entry, self._end(entry)
        return [Play(order.signal, self._end(entry) - now)]

    def _statuses(self, now: float) -> list[Effect]:
        if now < self._status_at and not self._reports:
            return []
        self._status_at = now + HEARTBEAT_S
        time_ms = self._clock.time_ms(now)
        reports, self._reports = list(self._reports.values()), {}
        if time_ms is None:
            return []  # a status with no signed time could be replayed
        newest = sorted(self._entries, reverse=True)[:REPORTS_PER_STATUS]
        reports = reports or [self._entries[number].report() for number in newest]
        faults = self._readings.faults
        faults |= Fault.OUTPUT * self._horn_failed | Fault.TIME * self._clock.overdue(now)
        readings = replace(self._readings, faults=faults)
        effects: list[Effect] = []
        for at in range(0, max(len(reports), 1), REPORTS_PER_STATUS):
            self._stamp_ms = max(time_ms, self._stamp_ms + 1)
            batch = tuple(reports[at : at + REPORTS_PER_STATUS])
            status = Status(self._verifier.key_id, self._stamp_ms, self.sounding, readings, batch)
            effects.append(Send(self._key.seal(status)))
        return effects
