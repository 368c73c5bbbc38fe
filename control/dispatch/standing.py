"""The worker's copy of what stands, and which units have yet to confirm it.

It is rebuilt from the database, so a new worker simply sends all that stands again.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from control.dispatch.links import AllLinks
from control.dispatch.models import Activation, Cause
from control.fleet import sql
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
# One with no number awaits approval.
ISSUED = "SELECT id, number, revision FROM dispatch_activation WHERE ends_at > %s AND number > 0"


@dataclass(slots=True)
class Target:
    """One unit's part in an activation."""

    stopped: bool
    tries: int = 0
    due_at: float = 0
    report: Report | None = None  # the last


@dataclass
class Standing:
    activation: Activation
    number: int
    targets: dict[int, Target] = field(default_factory=dict)  # by address
    unsettled: dict[int, Target] = field(default_factory=dict)  # those that have yet to confirm
    _reopened: set[int] = field(default_factory=set)
    _swept_at: list[float] = field(default_factory=lambda: [0, 0])  # for orders, and for stops
    _soonest_at: list[float] = field(default_factory=lambda: [0, 0])  # nothing is due before

    def take_due(self, now: float, links: AllLinks, *, stopped: bool, busy: bool) -> list[int]:
        """The addresses that need the order, or its stop, now. Their next repeat is set."""
        # While answers pour in, the missing ones are probably queued behind them, and repeats
        # would only lengthen the queue. The wait is bounded, so a flood cannot stop repeats.
        repeat_before = now - BUSY_DELAY_S if busy else now
        candidates, swept = self._candidates(now, stopped)
        answering_s = min(len(candidates) / ANSWERS_PER_S, REPEATS_S[-1])
        due, latest = [], now + REPEATS_S[-1]
        for address in candidates:
            # One due further off shows that the clock was set back. A first try is due at 0.
            if now < (target := self.targets[address]).due_at <= latest:
                continue
            on_air = links.lora.serves(address)
            if (on_air or not repeat_before < target.due_at <= now) and links.reaches(address):
                rest_s = max(REPEATS_S[min(target.tries, len(REPEATS_S) - 1)], answering_s)
                target.due_at = now + (REMINDER_S if on_air else rest_s)
                target.tries += 1
                due.append(address)
        if swept:
            self._soonest_at[stopped] = min((self.targets[a].due_at for a in candidates), default=0)
        return due

    def _candidates(self, now: float, stopped: bool) -> tuple[list[int], bool]:
        """Those just reopened at once, or all that wait a few times a second; and if it is all."""
        reopened = [] if stopped else [a for a in self._reopened if not self.targets[a].stopped]
        if not stopped:
            self._reopened.clear()
        # The same beat for every activation, so that their frames keep their order.
        beat, early_s = now // SWEEP_S, self._soonest_at[stopped] - now
        if beat == self._swept_at[stopped] or 0 < early_s <= REPEATS_S[-1]:
            return reopened, False
        self._swept_at[stopped] = beat
        return self.waiting(stopped=stopped), True

    def reopen(self, address: int) -> None:
        self.targets[address] = self.unsettled[address] = Target(stopped=False)
        self._reopened.add(address)
        self._soonest_at[False] = 0

    def waiting(self, *, stopped: bool) -> list[int]:
        return [a for a, target in self.unsettled.items() if target.stopped == stopped]

    def stop(self, addresses: Iterable[int]) -> None:
        for address in addresses:
            if address in self.targets and not self.targets[address].stopped:
                self.targets[address] = self.unsettled[address] = Target(stopped=True)
                self._swept_at[True] = self._soonest_at[True] = 0

    def confirm(self, address: int, report: Report) -> bool:
        """Whether it is news: each heartbeat repeats a unit's last reports."""
        if not (target := self.targets.get(address)):
            return True
        earlier, target.report = target.report, report
        if address in self.unsettled:
            # Only the last word settles an order: it may have been "sounded" that was lost.
            silent = self.activation.mode == "silent"
            last = [Progress.RECEIVED] if silent else [Progress.SOUNDED, Progress.HEARD]
            done = report.progress in (*last, Progress.UNKNOWN_SIGNAL) and not target.stopped
            if done or report.stopped:
                del self.unsettled[address]
        return report != earlier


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

    def unanswered(self, since: datetime, until: datetime) -> int:
        """Of the activations that started between those times."""
        fresh = (s for s in self._by_number.values() if since < s.activation.started_at <= until)
        return sum(len(standing.unsettled) for standing in fresh)

    def get(self, number: int) -> Standing | None:
        return self._by_number.get(number)

    def refresh(self, now: datetime) -> None:
        fresh = {}
        for pk, number, revision in sql.rows(ISSUED, now):
            standing = self._by_number.get(number)
            if standing is None or standing.activation.revision != revision:
                activation = Activation.objects.get(pk=pk)
                ended = activation.ended or number in self._ended
                standing = _load(activation, standing or Standing(activation, number), ended)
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


def _load(activation: Activation, earlier: Standing, ended: bool) -> Standing:
    standing = Standing(activation, earlier.number)
    columns = "unit__address", "unit__revoked_at", "stopped", "stop_confirmed"
    rows = activation.deliveries.exclude(cause=Cause.NO_SPEECH).values_list(*columns)
    for address, revoked_at, stopped, stop_confirmed in rows:
        target, settled = earlier.targets.get(address), address not in earlier.unsettled
        if target is None or stopped > target.stopped:
            # A stored "sounded" settles nothing: the unit may have lost the order since, and asked
            # the last worker for it. A revoked unit's part reopens once it is renewed and asks.
            target, settled = Target(stopped), bool(revoked_at) or (stopped and stop_confirmed)
        if target.stopped or not ended:  # after its end, only its stops are still of use
            standing.targets[address] = target
            if not settled:
                standing.unsettled[address] = target
    return standing
