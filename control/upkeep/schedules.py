"""Setting, removing and showing the schedules of tests and announcements."""

import re
from collections.abc import Collection
from itertools import islice
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Prefetch, QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.areas import Area, find_reach
from control.dispatch.routine import check_message
from control.dispatch.scope import EVERYWHERE, OutOfScope, Scope
from control.fleet.models import Region
from control.library.store import find_message, find_signal
from control.logbook.models import record_many
from control.upkeep.models import Schedule
from control.upkeep.recurrence import find_zone, instants, parse

NAME = re.compile(r"[^\W_][\w-]{0,31}")
MAX_SCHEDULES = 500
# An order is obeyed until its end, so this bounds how late a delayed test could be heard.
MAX_S = 60
NEXT_SHOWN = 3


def set_schedule(
    name: str,
    *,
    regions: Collection[str],
    mode: str,
    when: str,
    zone: str,
    seconds: int | None = None,
    message: str = "",
    actor: str,
    scope: Scope = EVERYWHERE,
) -> Schedule:
    """Add one, or replace the one of that name. It counts from now."""
    if not NAME.fullmatch(name):
        raise ControlError("A schedule's name is 1 to 32 letters, digits, hyphens and underscores.")
    when = " ".join(when.split())
    parse(when)
    values = {"mode": mode, "when": when, "zone": find_zone(zone).key, "message": message}
    length_s = _length_s(mode, seconds, message)
    if not regions:
        raise ControlError("Name at least one region.")
    reach = find_reach(Area(regions), scope)
    with transaction.atomic():
        _own(name, scope)
        if Schedule.objects.filter(removed=False).exclude(name=name).count() >= MAX_SCHEDULES:
            raise ControlError(
                f"There may be {MAX_SCHEDULES} schedules. One can hold many regions."
            )
        now = timezone.now()
        fresh = {"set_by": actor, "set_at": now, "done_until": now, "removed": False}
        defaults = {**values, **fresh, "seconds": length_s}
        schedule, _ = Schedule.objects.update_or_create(name=name, defaults=defaults)
        schedule.regions.set(reach.regions)
        log("schedule-set", actor, schedule, **values, seconds=length_s)
    return schedule


def remove_schedule(name: str, *, actor: str, scope: Scope = EVERYWHERE) -> None:
    with transaction.atomic():
        if not (NAME.fullmatch(name) and (schedule := _own(name, scope))):
            raise ControlError(f"There is no schedule {name[:100]!r}.")
        Schedule.objects.filter(pk=schedule.pk).update(removed=True)
        log("schedule-removed", actor, schedule)


def schedules(scope: Scope = EVERYWHERE) -> list[dict[str, Any]]:
    """Those that reach into the scope."""
    found = with_regions(Schedule.objects.filter(removed=False).order_by("name"))
    rows = (described(schedule, scope) for schedule in found)
    return [row for row in rows if row["regions"]]


def described(schedule: Schedule, scope: Scope = EVERYWHERE) -> dict[str, Any]:
    """With its times as the clocks of its zone show them."""
    zone, last = ZoneInfo(schedule.zone), schedule.runs.order_by("pk").last()
    coming = instants(schedule.when, schedule.zone, max(timezone.now(), schedule.done_until))
    fields = "name", "mode", "when", "zone", "seconds", "message", "set_by"
    return {field: getattr(schedule, field) for field in fields} | {
        "regions": sorted({c for region in schedule.regions.all() for c in scope.part_of(region)}),
        "next": [moment.astimezone(zone).isoformat() for moment in islice(coming, NEXT_SHOWN)],
        "last": last
        and {
            "due_at": last.due_at.astimezone(zone).isoformat(),
            "outcome": last.outcome,
            "reason": last.reason,
            "activation": last.activation_id,
        },
    }


def log(kind: str, actor: str, schedule: Schedule, **details: object) -> None:
    """An entry for each of its regions, since people read the log book by region."""
    codes = schedule.regions.order_by("code").values_list("code", flat=True)
    record_many(kind, actor, [{"schedule": schedule.name, "region": c, **details} for c in codes])


def with_regions(rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.prefetch_related(Prefetch("regions", Region.objects.only("code")))


def _own(name: str, scope: Scope) -> Schedule | None:
    schedule = Schedule.objects.filter(name=name, removed=False).first()
    if schedule and not all(map(scope.holds_region, schedule.regions.values_list("pk", flat=True))):
        raise OutOfScope(f"Schedule {name!r} reaches beyond your regions.")
    return schedule


def _length_s(mode: str, seconds: int | None, message: str) -> int:
    if mode not in ("test", "silent", "routine"):
        raise ControlError("A schedule's mode is test (audible), silent or routine.")
    if (mode == "routine") != bool(message) or (message and seconds):
        raise ControlError("An announcement has a message and no length, and a test no message.")
    if message:
        check_message(find_message(message).name)
        return 0
    if seconds is None:
        return MAX_S if mode == "silent" else min(find_signal("test").default_s, MAX_S)
    if not 1 <= seconds <= MAX_S:
        raise ControlError(f"A scheduled test lasts from 1 to {MAX_S} s.")
    return seconds
