"""The orders and stops that a unit holds, and what it has yet to say of them."""

from collections.abc import Callable, Container, Iterable

from control.protocol import REPORTS_PER_STATUS, Order, Progress, Report, issued_at_ms
from control.unit.clock import SignedClock
from control.unit.memory import Entry

# For this long after an order's end, statuses repeat its outcome.
REPORT_ENDED_MS = 120_000
# One that could sound is kept for longer, or setting the server's clock back would revive it.
KEEP_AUDIBLE_MS = 24 * 3_600_000
MAX_ENTRIES = 1024


class Orders:
    def __init__(
        self, entries: Iterable[Entry], signals: Container[int], clock: SignedClock
    ) -> None:
        self.entries = {entry.number: entry for entry in entries}
        self.unsaved = False
        self.reports: dict[int, Report] = {}
        self._signals, self._clock = signals, clock

    def take(self, order: Order, frame: bytes, *, late: bool) -> None:
        entry = self.entries.get(order.number)
        if entry and entry.order:
            self.reports[entry.number] = entry.report()
        elif late and not entry:
            # Not remembered: if it is our clock that is wrong, a repeat must still sound.
            self.reports[order.number] = Report(order.number, Progress.TOO_LATE)
        else:
            entry = entry or self._remember(order.number, order.ends_at_ms)
            entry.order, entry.frame, entry.ends_at_ms = order, frame, order.ends_at_ms
            known = order.signal in self._signals
            self.note(entry, Progress.RECEIVED if known else Progress.UNKNOWN_SIGNAL)

    def stop(self, number: int, ends_at_ms: int) -> None:
        entry = self.entries.get(number) or self._remember(number, ends_at_ms)
        self.unsaved |= not entry.stopped
        entry.stopped = True
        self.reports[number] = entry.report()

    def note(self, entry: Entry, progress: Progress) -> None:
        self.unsaved |= entry.progress != progress
        entry.progress = progress
        self.reports[entry.number] = entry.report()

    def report_all(self, missed_by_ms: int | None) -> None:
        """`missed_by_ms` is the time, if the unit has been waiting for it with its orders held."""
        for entry in self.entries.values():
            held = entry.standing and entry.audible and entry.progress == Progress.RECEIVED
            if missed_by_ms is not None and held and entry.ends_at_ms <= missed_by_ms:
                self.note(entry, Progress.TOO_LATE)
            if entry.recent:
                self.reports[entry.number] = entry.report()

    def newest(self) -> list[Report]:
        recent = sorted((n for n, entry in self.entries.items() if entry.recent), reverse=True)
        return [self.entries[number].report() for number in recent[:REPORTS_PER_STATUS]]

    def order(self, number: int | None) -> Order | None:
        entry = self.entries.get(number or 0)
        return entry.order if entry else None

    def end(self, entry: Entry) -> float:
        return min(self._clock.monotonic(entry.ends_at_ms), entry.latest_end)

    def age(self, now: float) -> None:
        time_ms = self._clock.time_ms(now)
        if time_ms is None:
            return
        for entry in list(self.entries.values()):
            if entry.order and entry.standing:
                # Whatever the clocks do, no order sounds for longer than it was given.
                length_s = (entry.ends_at_ms - issued_at_ms(entry.number)) / 1000
                entry.latest_end = min(entry.latest_end, now + length_s)
                lacked = entry.progress == Progress.UNKNOWN_SIGNAL
                if now >= self.end(entry):
                    entry.ended = self.unsaved = True
                elif lacked and entry.order.signal in self._signals:
                    self.note(entry, Progress.RECEIVED)
            over_ms = time_ms - entry.ends_at_ms
            entry.recent = over_ms <= REPORT_ENDED_MS
            if over_ms > (KEEP_AUDIBLE_MS if entry.could_sound else REPORT_ENDED_MS):
                del self.entries[entry.number]
                self.unsaved = True

    def choice(self, now: float, may_play: Callable[[Order], bool]) -> Order | None:
        """The audible standing order of highest priority, the newest among equals."""
        if self._clock.time_ms(now) is None:
            return None
        orders = (e.order for e in self.entries.values() if e.order and e.standing and e.audible)
        playable = (order for order in orders if order.signal in self._signals and may_play(order))
        return max(playable, key=lambda order: (order.priority, order.number), default=None)

    def _remember(self, number: int, ends_at_ms: int) -> Entry:
        if len(self.entries) >= MAX_ENTRIES:
            # A flood of silent tests must not push out an alert, nor the stop of one.
            def worth(entry: Entry) -> tuple[bool, int]:
                return entry.could_sound and entry.recent and not entry.ended, entry.ends_at_ms

            del self.entries[min(self.entries.values(), key=worth).number]
        entry = self.entries[number] = Entry(number, ends_at_ms)
        return entry
