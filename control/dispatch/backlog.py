"""What the worker has learnt and not yet stored. Sending never waits for it."""

from collections import defaultdict
from datetime import datetime
from itertools import islice

from django.db import transaction

from control.dispatch.models import Delivery, State
from control.health import monitor
from control.health.models import FaultKind
from control.protocol import Progress, Report, Status

# Units to a transaction: a long one would keep a new activation waiting.
BATCH = 500

STATES = {
    Progress.RECEIVED: State.RECEIVED,
    Progress.SOUNDED: State.SOUNDED,
    Progress.OUTPUT_FAILED: State.FAILED,
    Progress.UNKNOWN_SIGNAL: State.FAILED,
    Progress.TOO_LATE: State.FAILED,
}
# A delivery only moves along this list, so late and repeated reports do no harm.
FORWARD = [State.UNKNOWN, State.SENT, State.RECEIVED, State.FAILED, State.SOUNDED]


class News:
    """Of one unit."""

    def __init__(self) -> None:
        self.status: Status | None = None
        self.lost = False
        self.wrong_key = False
        self.states: dict[int, State] = {}  # by order number
        self.stops: set[int] = set()

    def advance(self, number: int, state: State) -> None:
        self.states[number] = max(state, self.states.get(number, state), key=FORWARD.index)

    def add(self, report: Report) -> None:
        if report.number >= 1 << 63:
            return  # no order of ours, and too large for the database
        if report.progress in STATES:
            self.advance(report.number, STATES[report.progress])
        if report.stopped:
            self.stops.add(report.number)


class Backlog(defaultdict[int, News]):
    """News by the unit's primary key."""

    def __init__(self) -> None:
        super().__init__(News)

    def store(self, now: datetime) -> None:
        """Store one batch. If the database fails, it is kept for the next try."""
        batch = dict(islice(self.items(), BATCH))
        if not batch:
            return
        with transaction.atomic():
            _store_deliveries(batch, now)
            monitor.record_statuses({u: n.status for u, n in batch.items() if n.status}, now)
            monitor.record_lost([u for u, news in batch.items() if news.lost], now)
            wrong_key = [u for u, news in batch.items() if news.wrong_key]
            monitor.raise_faults(wrong_key, FaultKind.WRONG_KEY, now)
        for unit_id in batch:
            del self[unit_id]


def _store_deliveries(batch: dict[int, News], now: datetime) -> None:
    moves, stops = defaultdict(list), defaultdict(list)
    for unit_id, news in batch.items():
        for number, state in news.states.items():
            moves[number, state].append(unit_id)
        for number in news.stops:
            stops[number].append(unit_id)
    for (number, state), units in moves.items():
        deliveries = Delivery.objects.filter(activation__number=number, unit__in=units)
        deliveries.filter(sent_at=None).update(sent_at=now)
        behind = deliveries.filter(state__in=FORWARD[: FORWARD.index(state)])
        behind.update(state=state, answered_at=None if state == State.SENT else now)
    for number, units in stops.items():
        deliveries = Delivery.objects.filter(activation__number=number, unit__in=units)
        deliveries.filter(stop_confirmed=False).update(stop_confirmed=True)
