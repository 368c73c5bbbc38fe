"""Runs the scheduled tests. It keeps nothing in memory that a restart could lose."""

from collections import deque
from datetime import datetime, timedelta
from functools import lru_cache, partial
from itertools import takewhile

from django.db.models import F, OuterRef, Subquery

from control.fleet import sql
from control.health.models import dispatch_is_ready
from control.upkeep import runs
from control.upkeep.due import any_overdue
from control.upkeep.models import Outcome, Run, Schedule
from control.upkeep.recurrence import instants
from control.upkeep.schedules import MAX_SCHEDULES

# Of one outage. More would be a wrong clock, and would hold the database for too long.
MAX_MISSES = 100
# A clock this far behind what has been dealt with had leapt ahead, and has been put right.
LEAP = timedelta(days=1)


def step(now: datetime) -> None:
    """One schedule's error is raised only after the others have had their turn."""
    if not sql.exists("upkeep_schedule"):
        return
    under_way = Run.objects.filter(under_way=True).select_related("activation", "schedule")
    # Audible tests are the ones that people wait for.
    schedules = Schedule.objects.filter(removed=False).order_by("-mode", "name")
    tasks = [partial(runs.follow, run) for run in under_way]
    tasks += [partial(_serve, schedule) for schedule in schedules]
    errors = []
    for task in tasks:
        try:
            task(now)
        except Exception as error:
            errors.append(error)
    if errors:
        raise errors[0]


def problems(now: datetime) -> set[str]:
    """Any of "test-missed" and "inspection-due". Setting a schedule again ends its miss."""
    latest = Run.objects.filter(schedule=OuterRef("pk")).order_by("-pk").values("pk")[:1]
    tests = Schedule.objects.filter(removed=False).exclude(mode="routine")
    latest_runs = tests.annotate(latest=Subquery(latest))
    missed = Run.objects.filter(
        pk__in=latest_runs.values("latest"),
        outcome=Outcome.MISSED,
        due_at__gt=F("schedule__set_at"),
    )
    found = {"test-missed": missed.exists(), "inspection-due": any_overdue(now.date())}
    return {problem for problem, holds in found.items() if holds}


def _serve(schedule: Schedule, now: datetime) -> None:
    if schedule.set_at <= now < schedule.done_until - LEAP:
        same = Schedule.objects.filter(pk=schedule.pk, done_until=schedule.done_until)
        same.update(done_until=now)  # its runs keep any time from coming twice
        return
    if _next(schedule.when, schedule.zone, schedule.done_until) + runs.WINDOW < now:
        _miss_overdue(schedule, now)
    due_at = _next(schedule.when, schedule.zone, schedule.done_until)
    # An order stored while the worker or the broker is away would sound on their return.
    if due_at <= now and dispatch_is_ready():
        runs.start(schedule, due_at, now)


def _miss_overdue(schedule: Schedule, now: datetime) -> None:
    times = instants(schedule.when, schedule.zone, schedule.done_until)
    overdue = takewhile(lambda due_at: due_at + runs.WINDOW < now, times)
    last = deque(enumerate(overdue, 1), MAX_MISSES)
    reason = "The server, its dispatch worker or its broker was down, or the clock leapt."
    if earlier := last[-1][0] - len(last):
        reason += f" {earlier:,} earlier times were missed too, and are not listed."
    runs.miss(schedule, [due_at for _, due_at in last], reason)


@lru_cache(maxsize=2 * MAX_SCHEDULES)
def _next(when: str, zone: str, after: datetime) -> datetime:
    return next(instants(when, zone, after))
