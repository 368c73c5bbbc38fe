"""When each unit's next inspection and check of audibility fall due."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django.db.models import OuterRef, QuerySet, Subquery

from control import ControlError
from control.dispatch.scope import EVERYWHERE, Scope
from control.upkeep.models import Inspection, Installed

INSPECTION_MONTHS, AUDIBILITY_MONTHS = 6, 12
# For checking again after the signal or the noise has changed, or after a check has failed.
RECHECK = timedelta(days=30)
MAX_DAYS_AHEAD = 366


class Task(NamedTuple):
    due: date
    unit: str
    task: str
    last: date | None
    reason: str


def due(today: date, days_ahead: int = 30, scope: Scope = EVERYWHERE) -> list[dict[str, Any]]:
    """What is overdue, or falls due within so many days; the longest overdue first."""
    if not 0 <= days_ahead <= MAX_DAYS_AHEAD:
        raise ControlError(f"Look from 0 to {MAX_DAYS_AHEAD} days ahead.")
    horizon = today + timedelta(days=days_ahead)
    return [
        task._asdict()
        | {"due": task.due.isoformat(), "last": task.last and task.last.isoformat()}
        | {"overdue": task.due < today}
        for task in sorted(task for task in _tasks(scope) if task.due <= horizon)
    ]


def any_overdue(today: date) -> bool:
    return any(task.due < today for task in _tasks(EVERYWHERE))


def _tasks(scope: Scope) -> Iterator[Task]:
    changes: dict[int, list[date]] = {}
    for unit, at in Installed.objects.filter(alters_sound=True).values_list("unit", "recorded_at"):
        changes.setdefault(unit, []).append(at.date())
    for pk, name, enrolled_at, inspected, passed, checked, audible in _units(scope):
        yield _periodic(name, "inspection", INSPECTION_MONTHS, inspected, passed, enrolled_at)
        check = _periodic(name, "audibility", AUDIBILITY_MONTHS, checked, audible, enrolled_at)
        unchecked = [day for day in changes.get(pk, ()) if checked is None or day > checked]
        if unchecked and min(unchecked) + RECHECK < check.due:
            reason = f"the signal or the noise changed on {min(unchecked)}"
            check = check._replace(due=min(unchecked) + RECHECK, reason=reason)
        yield check


def _units(scope: Scope) -> QuerySet[Any]:
    visits = Inspection.objects.filter(unit=OuterRef("pk"), withdrawn=False).order_by("-date")
    checks = visits.filter(audible__isnull=False)
    latest = (visits, "date"), (visits, "passed"), (checks, "date"), (checks, "audible")
    columns = (Subquery(rows.values(field)[:1]) for rows, field in latest)
    return scope.units().filter(revoked_at=None).values_list("pk", "name", "created_at", *columns)


def _periodic(
    unit: str, task: str, months: int, last: date | None, passed: bool, enrolled_at: datetime
) -> Task:
    if last is None:
        return Task(_later(enrolled_at.date(), months), unit, task, None, "none is recorded")
    if not passed:
        return Task(last + RECHECK, unit, task, last, "the last one failed")
    return Task(_later(last, months), unit, task, last, f"every {months} months")


@lru_cache(maxsize=4096)
def _later(day: date, months: int) -> date:
    return day + relativedelta(months=months)
