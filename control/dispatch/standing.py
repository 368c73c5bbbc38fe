"""The worker's copy of what stands, and which units have yet to confirm it.

It is rebuilt from the database, so a new worker simply sends all that stands again.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db import connection

from control.dispatch.links import AllLinks
from control.dispatch.models import Activation, Cause
from control.protocol import Progress, Report

# Seconds to the next repeat, after each try. The last goes on until the order ends.
REPEATS_S = (1, 1, 2, 4, 5)
BUSY_DELAY_S = 10
# Thousands of units take longer than a second to answer, and are not repeated to meanwhile.
ANSWERS_PER_S = 3000
SWEEP_S = 0.2
# LoRa decides for itself when to repeat, and only needs to hear that a frame is still wanted.
REMINDER_S = 1
# An order that is first found this far past its end was cut off by a leap of the clock.
LEAP = timedelta(seconds=30)


@dataclass(slots=True)
class Target:
    """One unit's part in an activation."""

    stopped: bool
    settled: bool
    tries: int = 0
    due_at: float = 0


@dataclass
class Standing:
    activation: Activation
    number: int
    targets: dict[int, Target] = field(default_factory=dict)  # by address
    _reopened: set[int] = field(default_factory=set)
    _swept_at: list[float] = field(default_factory=lambda: [0, 0])  # for orders, and for stops

    def take_due(self, now: float, links: AllLinks, *, stopped: bool, busy: bool) -> list[int]:
        """The addresses that need the order, or its stop, now. Their next repeat is set."""
        # While answers pour in, the missing ones are probably queued behind them, and repeats
        # would only lengthen the queue. The wait is bounded, so a flood cannot stop repeats.
        repeat_before = now - BUSY_DELAY_S if busy else now
        candidates = self._candidates(now, stopped)
        answering_s = min(len(candidates) / ANSWERS_PER_S, REPEATS_S[-1])
        due = []
        for address in candidates:
            target, on_air = self.targets[address], links.lora.serves(address)
            # The second test is for a clock that was set back. A first try is due at 0.
            waited = target.due_at <= (now if on_air else repeat_before)
            if (waited or target.due_at > now + REPEATS_S[-1]) and links.reaches(address):
                rest_s = max(REPEATS_S[min(target.tries, len(REPEATS_S) - 1)], answering_s)
                target.due_at = now + (REMINDER_S if on_air else rest_s)
                target.tries += 1
                due.append(address)
        return due

    def _candidates(self, now: float, stopped: bool) -> list[int]:
        """Those just reopened at once, and all that wait a few times a second."""
        reopened = [] if stopped else [a for a in self._reopened if not self.targets[a].stopped]
        if not stopped:
            self._reopened.clear()
        # The same beat for every activation, so that their frames keep their order.
        if (beat := now // SWEEP_S) == self._swept_at[stopped]:
            return reopened
        self._swept_at[stopped] = beat
        return self.waiting(stopped=stopped)

    def reopen(self, address: int) -> None:
        self.targets[address] = Target(stopped=False, settled=False)
        self._reopened.add(address)

    def waiting(self, *, stopped: bool) -> list[int]:
        return [a for a, t in self.targets.items() if not t.settled and t.stopped == stopped]

    def stop(self, addresses: Iterable[int]) -> None:
        for address in addresses:
            if address in self.targets and not self.targets[address].stopped:
                self.targets[address] = Target(stopped=True, settled=False)
                self._swept_at[True] = 0

    def confirm(self, address: int, report: Report) -> None:
        if target := self.targets.get(address):
            # Only the last word settles an order: it may have been "sounded" that was lost.
            silent = self.activation.mode == "silent"
            last = [Progress.RECEIVED] if silent else [Progress.SOUNDED, Progress.HEARD]
            done = report.progress in (*last, Progress.UNKNOWN_SIGNAL) and not target.stopped
            target.settled |= done or report.stopped


class Board:
    """Every activation that has not reached its end time, stopped or not."""

    def __init__(self) -> None:
        self.is_read = False
        self._by_number: dict[int, Standing] = {}
        self._ended: set[int] = set()  # and not yet stored as such

    def __iter__(self) -> Iterator[Standing]:
        """What units would play comes first, so that one catching up starts nothing else."""
        standings = self._by_number.values()
        return iter(sorted(standings, key=lambda s: (-s.activation.priority, -s.number)))

    def get(self, number: int) -> Standing | None:
        return self._by_number.get(number)

    def refresh(self, now: datetime) -> None:
        fresh = {}
        for pk, number, revision in _issued(now):
            standing = self._by_number.get(number)
            if standing is None or standing.activation.revision != revision:
                activation = Activation.objects.get(pk=pk)
                standing = _load(activation, number, standing.targets if standing else {})
                if activation.ended or number in self._ended:  # only its stops are still of use
                    standing.targets = {a: t for a, t in standing.targets.items() if t.stopped}
            fresh[number] = standing
        for number, standing in self._by_number.items():
            if timedelta(0) <= now - standing.activation.ends_at < LEAP:
                self._ended.add(number)
        self._by_number, self.is_read = fresh, True

    def store_ends(self) -> None:
        if self._ended:
            Activation.objects.filter(number__in=self._ended).update(ended=True)
            self._ended.clear()

    def reopen(self, address: int) -> list[int]:
        """Have all that stands sent to this unit again; return the numbers stopped on it."""
        stopped = []
        for number, standing in self._by_number.items():
            if target := standing.targets.get(address):
                if target.stopped:
                    stopped.append(number)
                else:
                    standing.reopen(address)
        return stopped


def _issued(now: datetime) -> list[tuple[int, int, int]]:
    # Plain SQL: it is asked twenty times a second.
    query = "SELECT id, number, revision FROM dispatch_activation WHERE ends_at > %s"
    with connection.cursor() as cursor:
        cursor.execute(query, [connection.ops.adapt_datetimefield_value(now)])
        return [row for row in cursor.fetchall() if row[1] is not None]  # others await approval


def _load(activation: Activation, number: int, earlier: dict[int, Target]) -> Standing:
    standing = Standing(activation, number)
    columns = "unit__address", "unit__revoked_at", "stopped", "stop_confirmed"
    rows = activation.deliveries.exclude(cause=Cause.NO_SPEECH).values_list(*columns)
    for address, revoked_at, stopped, stop_confirmed in rows:
        target = earlier.get(address)
        if target is None or stopped > target.stopped:
            # A stored "sounded" settles nothing: the unit may have lost the order since, and asked
            # the last worker for it. A revoked unit's part reopens once it is renewed and asks.
            target = Target(stopped, settled=bool(revoked_at) or (stopped and stop_confirmed))
        standing.targets[address] = target
    return standing
