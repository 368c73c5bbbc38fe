"""What the worker has learnt and not yet stored. Sending never waits for it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet, Value
from django.db.models.functions import Coalesce

from control.dispatch.models import Activation, Cause, Delivery, State
from control.health import faults, history, monitor
from control.health.kinds import FaultKind
from control.links import Heard
from control.protocol import Progress, Report, Status

# Units to a transaction: a long one would keep a new activation waiting.
BATCH, ANSWERS_BATCH = 500, 2500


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


class Answers:
    """How far each order has come at each unit, by order number and the unit's primary key."""

    def __init__(self) -> None:
        self._outcomes: dict[tuple[int, int], Outcome] = {}
        self._stops: dict[tuple[int, int], None] = {}

    def advance(self, number: int, unit_id: int, outcome: Outcome) -> None:
        earlier = self._outcomes.get((number, unit_id))
        if earlier is None or FORWARD.index(outcome.state) >= FORWARD.index(earlier.state):
            self._outcomes[number, unit_id] = outcome

    def hear(self, unit_id: int, report: Report) -> None:
        if report.number >= 1 << 63:
            return  # no order of ours, and too large for the database
        if report.progress in OUTCOMES:
            self.advance(report.number, unit_id, OUTCOMES[report.progress])
        if report.stopped:
            self._stops[report.number, unit_id] = None

    def __len__(self) -> int:
        return len(self._outcomes) + len(self._stops)

    def store(self, now: datetime) -> None:
        """Store one batch. If the database fails, it is kept for the next try."""
        outcomes = list(islice(self._outcomes.items(), ANSWERS_BATCH))
        stops = list(islice(self._stops, ANSWERS_BATCH))
        moves, confirmed = defaultdict(list), defaultdict(list)
        for (number, unit_id), outcome in outcomes:
            moves[number, outcome].append(unit_id)
        for number, unit_id in stops:
            confirmed[number].append(unit_id)
        with transaction.atomic():
            for (number, outcome), units in moves.items():
                _move(number, units, outcome, now)
            for number, units in confirmed.items():
                _deliveries(number, units).filter(stop_confirmed=False).update(stop_confirmed=True)
        for key, _ in outcomes:
            del self._outcomes[key]
        for key in stops:
            del self._stops[key]


def _deliveries(number: int, units: list[int]) -> QuerySet[Delivery]:
    activation = Activation.objects.filter(number=number).values("pk")[:1]
    return Delivery.objects.filter(activation=activation, unit__in=units)


def _move(number: int, units: list[int], outcome: Outcome, now: datetime) -> None:
    behind = _deliveries(number, units).filter(state__in=FORWARD[: FORWARD.index(outcome.state)])
    behind.update(
        **outcome._asdict(),
        sent_at=Coalesce("sent_at", Value(now)),
        answered_at=None if outcome.state == State.SENT else now,
    )


@dataclass(slots=True)
class News(monitor.Contact):
    """Of one unit's health."""

    finding: str | None = None
    lost: bool = False
    wrong_key: bool = False

    def hear(self, status: Status, link_percent: float) -> None:
        if earlier := self.status:
            profile, telemetry = earlier.profile, earlier.telemetry
            status = replace(
                status, profile=status.profile or profile, telemetry=status.telemetry or telemetry
            )
        self.status, self.link_percent = status, link_percent
        self.wrong_key = False

    def note_contact(self, heard: Heard) -> None:
        self.links[heard.via] = heard
        self.lost &= heard.via != "mqtt"


class Backlog(defaultdict[int, News]):
    """News by the unit's primary key."""

    def __init__(self) -> None:
        super().__init__(News)
        self._pace = history.Pace()

    def store(self, now: datetime, key_id: int) -> None:
        """Store one batch. If the database fails, it is kept for the next try."""
        batch = dict(islice(self.items(), BATCH))
        if not batch:
            return
        with transaction.atomic():
            monitor.record_contacts(batch, self._pace, key_id, now)
            findings = {u: news.finding for u, news in batch.items() if news.finding is not None}
            if findings:
                monitor.record_findings(findings, now)
            monitor.record_lost([u for u, news in batch.items() if news.lost], now)
            wrong_key = [u for u, news in batch.items() if news.wrong_key]
            faults.raise_at(wrong_key, FaultKind.WRONG_KEY, now)
        for unit_id in batch:
            del self[unit_id]
