"""What the worker has learnt and not yet stored. Sending never waits for it."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from django.db import transaction

from control.dispatch.models import Cause, Delivery, State
from control.health import faults, monitor
from control.health.kinds import FaultKind
from control.links import Heard
from control.protocol import Progress, Status

# Units to a transaction: a long one would keep a new activation waiting.
BATCH = 500


class Outcome(NamedTuple):
    state: State
    cause: str = ""
    sensed: bool = False


OUTCOMES = {
    Progress.RECEIVED: Outcome(State.RECEIVED),
    Progress.SOUNDED: Outcome(State.SOUNDED),
    Progress.HEARD: Outcome(State.SOUNDED, sensed=True),
    Progress.OUTPUT_FAILED: Outcome(State.FAILED, Cause.OUTPUT_FAILED),
    Progress.UNKNOWN_SIGNAL: Outcome(State.FAILED, Cause.UNKNOWN_SIGNAL),
    Progress.TOO_LATE: Outcome(State.FAILED, Cause.TOO_LATE),
    Progress.UNHEARD: Outcome(State.FAILED, Cause.UNHEARD),
}
# A delivery only moves along this list, so late and repeated reports do no harm.
FORWARD = [State.UNKNOWN, State.SENT, State.RECEIVED, State.FAILED, State.SOUNDED]


class News:
    """Of one unit."""

    def __init__(self) -> None:
        self.status: Status | None = None
        self.link_percent = 100.0
        self.contacts: dict[str, Heard] = {}  # by link
        self.finding: str | None = None
        self.lost = False
        self.wrong_key = False
        self.outcomes: dict[int, Outcome] = {}  # by order number
        self.stops: set[int] = set()

    def advance(self, number: int, outcome: Outcome) -> None:
        earlier = self.outcomes.get(number, outcome)
        self.outcomes[number] = max(outcome, earlier, key=lambda each: FORWARD.index(each.state))

    def hear(self, status: Status, link_percent: float) -> None:
        if earlier := self.status:
            profile, telemetry = earlier.profile, earlier.telemetry
            status = replace(
                status, profile=status.profile or profile, telemetry=status.telemetry or telemetry
            )
        self.status, self.link_percent = status, link_percent
        self.wrong_key = False

    def hear_reports(self, status: Status, heard: Heard) -> None:
        self.contacts[heard.via] = heard
        self.lost &= heard.via != "mqtt"
        for report in status.reports:
            if report.number >= 1 << 63:
                continue  # no order of ours, and too large for the database
            if report.progress in OUTCOMES:
                self.advance(report.number, OUTCOMES[report.progress])
            if report.stopped:
                self.stops.add(report.number)


class Backlog(defaultdict[int, News]):
    """News by the unit's primary key."""

    def __init__(self) -> None:
        super().__init__(News)

    def store(self, now: datetime, key_id: int) -> None:
        """Store one batch. If the database fails, it is kept for the next try."""
        batch = dict(islice(self.items(), BATCH))
        if not batch:
            return
        with transaction.atomic():
            _store_deliveries(batch, now)
            statuses = {u: news.status for u, news in batch.items() if news.status}
            links_percent = {u: news.link_percent for u, news in batch.items()}
            monitor.record_statuses(statuses, links_percent, key_id, now)
            contacts = [(u, heard) for u, news in batch.items() for heard in news.contacts.values()]
            monitor.record_contacts(contacts, now)
            findings = {u: news.finding for u, news in batch.items() if news.finding is not None}
            if findings:
                monitor.record_findings(findings, now)
            monitor.record_lost([u for u, news in batch.items() if news.lost], now)
            wrong_key = [u for u, news in batch.items() if news.wrong_key]
            faults.raise_at(wrong_key, FaultKind.WRONG_KEY, now)
        for unit_id in batch:
            del self[unit_id]


def _store_deliveries(batch: dict[int, News], now: datetime) -> None:
    moves, stops = defaultdict(list), defaultdict(list)
    for unit_id, news in batch.items():
        for number, outcome in news.outcomes.items():
            moves[number, outcome].append(unit_id)
        for number in news.stops:
            stops[number].append(unit_id)
    for (number, (state, cause, sensed)), units in moves.items():
        deliveries = Delivery.objects.filter(activation__number=number, unit__in=units)
        deliveries.filter(sent_at=None).update(sent_at=now)
        behind = deliveries.filter(state__in=FORWARD[: FORWARD.index(state)])
        answered_at = None if state == State.SENT else now
        behind.update(state=state, cause=cause, sensed=sensed, answered_at=answered_at)
    for number, units in stops.items():
        deliveries = Delivery.objects.filter(activation__number=number, unit__in=units)
        deliveries.filter(stop_confirmed=False).update(stop_confirmed=True)
