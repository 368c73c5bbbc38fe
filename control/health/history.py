"""Units' readings over time: kept on change, and thinned with age."""

import time
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import OuterRef, Q, Subquery

from control.fleet import sql
from control.fleet.models import Unit
from control.health import batteries
from control.health.models import MEASURED, Fault, Sample, UnitHealth

# Rows to a transaction: a long one would keep a new activation waiting.
BATCH = 300
# Between them, so that a burst leaves the write lock and the processor to others.
PAUSE_S = 0.11
LEAST_GAP = timedelta(seconds=10)
# A smaller move is no change. The round trip never is one: it differs every time.
DEADBANDS = {
    "battery_percent": 2,
    "battery_volts": 0.2,
    "temperature_c": 2,
    "link_percent": 10,
    "clock_offset_s": 10,
    "round_trip_ms": float("inf"),
}
KEEP_ALL, KEEP_HOURLY, KEEP_DAILY = timedelta(days=1), timedelta(days=7), timedelta(days=400)
KEEP_HELD_FAULTS = timedelta(days=30)

# A change that came within LEAST_GAP of a sample is taken from one of the next heartbeats.
UNSTEADY_FOR = timedelta(seconds=70)
STEADY_EVERY = timedelta(minutes=10)


class Pace:
    """Most heartbeats repeat the last, and studying one costs several times as much as storing."""

    def __init__(self) -> None:
        self._changes: dict[int, tuple[datetime, dict[str, Any]]] = {}
        self._studied_at: dict[int, datetime] = {}

    def wants(self, unit_id: int, values: Mapping[str, Any], now: datetime) -> bool:
        """Whether to study this status. Off mains each counts, for the battery's sake."""
        changed_at, known = self._changes.get(unit_id, (now, {}))
        given = {name: values[name] for name in MEASURED if name in values}
        if any(name not in known or _moved(name, new, known[name]) for name, new in given.items()):
            self._changes[unit_id] = (changed_at := now), known | given
        steady = abs(now - changed_at) > UNSTEADY_FOR and values["mains"] is not False
        if steady and abs(now - self._studied_at[unit_id]) < STEADY_EVERY:
            return False
        self._studied_at[unit_id] = now
        return True


def study(now: datetime, give_way: Callable[[], None] = lambda: None) -> None:
    """Take in each status that has not been, for its unit's history and battery."""
    waiting = [pk for (pk,) in sql.rows("SELECT unit_id FROM health_unithealth WHERE unstudied")]
    for start in range(0, len(waiting), BATCH):
        if start:
            time.sleep(PAUSE_S)
        give_way()
        batch = UnitHealth.objects.filter(unstudied=True, pk__in=waiting[start : start + BATCH])
        with transaction.atomic():
            healths = list(batch.all())
            batch.update(unstudied=False)
            _keep_changes(healths)
            batteries.study(healths, now)


def thin(now: datetime) -> None:
    """Delete what has outlived its time. The log book keeps its entries on faults."""
    held = Q(held_by__isnull=False, closed_at__lt=now - KEEP_HELD_FAULTS)
    faults = Fault.objects.filter(held | Q(closed_at__lt=now - KEEP_DAILY))
    for expired in (Sample.objects.filter(keep_until__lt=now), faults):
        while batch := list(expired.values_list("pk", flat=True)[:BATCH]):
            expired.filter(pk__in=batch).delete()


def _keep_changes(healths: Sequence[UnitHealth]) -> None:
    newest = Sample.objects.filter(unit=OuterRef("pk")).order_by("-pk").values("pk")[:1]
    units = Unit.objects.filter(pk__in=[health.pk for health in healths])
    kept = Sample.objects.filter(pk__in=units.values(last=Subquery(newest)))
    last = {sample.unit_id: sample for sample in kept}
    samples = [
        {"unit_id": health.pk, "at": health.heard_at, "keep_until": health.heard_at + keep}
        | {field: getattr(health, field) for field in MEASURED}
        for health in healths
        if (keep := _worth(health, last.get(health.pk)))
    ]
    sql.insert(Sample, samples)


def _worth(health: UnitHealth, last: Sample | None) -> timedelta | None:
    """For how long to keep these readings: the first of a day or an hour stands for it later."""
    at = health.heard_at
    if last is None or last.at.date() != at.date():
        return KEEP_DAILY
    moves = (_moved(name, getattr(health, name), getattr(last, name)) for name in MEASURED)
    if abs(at - last.at) < LEAST_GAP or not any(moves):
        return None
    return KEEP_HOURLY if last.at.hour != at.hour else KEEP_ALL


def _moved(field: str, new: Any, old: Any) -> bool:
    if field in DEADBANDS and None not in (new, old):
        return bool(abs(new - old) >= DEADBANDS[field])
    return bool(new != old)
