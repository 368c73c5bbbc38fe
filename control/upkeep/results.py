"""What each unit made of a test."""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import Case, Count, Exists, OuterRef, Q, QuerySet, Value, When

from control.dispatch.models import Delivery, State

PASSES = "sensed", "driven", "received"
COUNTS = (*PASSES, "failed", "unknown", "interrupted", "left_out")


class Tally(Counter[str]):
    """Results by the names in COUNTS. Those interrupted or left out were not tested."""

    def plain(self) -> dict[str, Any]:
        passed = sum(self[result] for result in PASSES)
        tested = passed + self["failed"] + self["unknown"]
        rate = passed / tested if tested else None
        counts = {result: self[result] for result in COUNTS}
        return {"tested": tested, "passed": passed, "pass_rate": rate, **counts}


def by_activation(deliveries: QuerySet[Delivery]) -> dict[int, Tally]:
    return _tallies(deliveries, "activation")


def by_unit(deliveries: QuerySet[Delivery]) -> dict[int, Tally]:
    return _tallies(deliveries, "unit")


def _tallies(deliveries: QuerySet[Delivery], field: str) -> dict[int, Tally]:
    tallies: dict[int, Tally] = defaultdict(Tally)
    rows = deliveries.annotate(result=_result()).values_list(field, "result")
    for key, result, count in rows.annotate(count=Count("pk")):
        tallies[key][result] += count
    return tallies


def _result() -> Case:
    displacing = Delivery.objects.filter(
        unit=OuterRef("unit"),
        state=State.SOUNDED,
        activation__started_at__lt=OuterRef("activation__ends_at"),
        activation__ends_at__gt=OuterRef("activation__started_at"),
    )
    received = Q(state=State.RECEIVED)
    return Case(
        When(state=State.SOUNDED, sensed=True, then=Value("sensed")),
        When(state=State.SOUNDED, then=Value("driven")),
        When(state=State.FAILED, then=Value("failed")),
        When(received, activation__mode="silent", then=Value("received")),
        # Only a unit that answered, or was never asked, is excused: a dead one stays unknown.
        When(received | Q(sent_at=None), stopped=True, then=Value("interrupted")),
        When(received & Exists(displacing), then=Value("interrupted")),
        default=Value("unknown"),
    )
