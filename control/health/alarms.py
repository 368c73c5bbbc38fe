"""Faults as people meet them, by requirement B13: announced, latched, accepted, shelved, logged."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from control import ControlError
from control.fleet import sql
from control.health import causes
from control.health.faults import any_open, note_system, open_faults
from control.health.kinds import DELAYS_S, DISABLING, NAMED, FaultKind, delay, priority
from control.health.models import Fault, dispatch_is_ready
from control.logbook.models import checked_words, record, record_many

# A fault that returns within this time is the same fault, and is not announced again.
CALM = timedelta(seconds=10)
CALM_AFTER_CHATTER = timedelta(minutes=10)
LONGEST_SHELF = {"high": timedelta(days=1), "medium": timedelta(days=30), "low": timedelta(days=30)}
# Faults to a transaction: a long one would keep a new activation waiting.
BATCH = 500

Step = Callable[[Sequence[Fault], datetime], None]


def review(now: datetime) -> None:
    """Bring the alarms up to date with the faults. It runs beside dispatch, every second."""
    broker_down = any_open("cleared_at IS NULL AND kind = %s", FaultKind.BROKER)
    note_system(FaultKind.WORKER, not (broker_down or dispatch_is_ready()), now)
    causes.notice_gateways(now)
    unshelved = sql.exists("health_fault", "shelved_until <= %s", now)
    if not (unshelved or any_open()):
        return
    unannounced = any_open("announced_at IS NULL")
    if unannounced and _due(now).filter(kind__in=causes.GROUPED).exists():
        with transaction.atomic():
            causes.explain(now)
    causes.follow(now)
    steps: list[tuple[Step, QuerySet[Fault]]] = []
    # Building these queries takes longer than running them, and most of the time they are empty.
    if unannounced:
        steps.append((_announce, _due(now).filter(held_by=None)))
        steps.append(
            (_announce_held, open_faults().filter(announced_at=None, held_by__logged=True))
        )
    if any_open("cleared_at <= %s", now - CALM):
        steps.append((_close, _calm(now)))
    if unshelved:
        steps.append((_unshelve, Fault.objects.filter(shelved_until__lte=now)))
    for step, faults in steps:
        if faults.exists():
            with transaction.atomic():
                step(list(faults.select_related("unit", "region").order_by("pk")[:BATCH]), now)


def accept(faults: QuerySet[Fault], actor: str) -> int:
    """Silence these alarms. They stand until they are mended. Returns how many were waiting."""
    with transaction.atomic():
        waiting = list(faults.filter(waiting=True).select_related("unit", "region"))
        _rows(waiting).update(waiting=False, accepted_by=actor)
        record_many("fault-accepted", actor, map(_details, waiting))
    return len(waiting)


def shelve(fault: Fault, actor: str, reason: str, hours: float) -> None:
    """Keep it quiet for a time, even if it clears and returns. 0 hours ends a shelving."""
    now, reason = timezone.now(), checked_words(reason, "The reason")
    most_h = LONGEST_SHELF[priority(fault.kind)] / timedelta(hours=1)
    if not 0 <= hours <= most_h:
        raise ControlError(f"This alarm can be shelved for up to {most_h:.0f} hours.")
    until = now + timedelta(hours=hours)
    with transaction.atomic():
        _rows([fault]).update(
            waiting=False, shelved_until=until, shelved_by=actor, shelved_reason=reason
        )
        fault.refresh_from_db()
        record("fault-shelved", actor, **_details(fault), reason=reason, until=until.isoformat())


def _due(now: datetime) -> QuerySet[Fault]:
    """Those that have outlasted their delay. A clock that was set back holds none up."""
    lasted = ~Q(kind__in=list(DELAYS_S)) | Q(raised_at__gt=now + CALM)
    for kind in DELAYS_S:
        lasted |= Q(kind=kind, cleared_at=None, raised_at__lte=now - delay(kind))
    return open_faults().filter(lasted, announced_at=None)


def _calm(now: datetime) -> QuerySet[Fault]:
    earlier = Fault.objects.filter(
        unit=OuterRef("unit"), kind=OuterRef("kind"), closed_at__gt=now - CALM_AFTER_CHATTER
    )
    chatters = Q(unit__isnull=False) & (Q(returns__gt=0) | Q(Exists(earlier)))
    # Each sounding without an order is a new alarm, however soon it follows the last.
    chatters &= ~Q(kind=FaultKind.UNORDERED)
    calm = Q(cleared_at__lte=now - CALM_AFTER_CHATTER) | ~chatters & Q(cleared_at__lte=now - CALM)
    return open_faults().filter(calm).exclude(pk__in=_due(now))


def _announce(faults: Sequence[Fault], now: datetime) -> None:
    shelves = {_identity(each): each for each in Fault.objects.filter(shelved_until__gt=now)}
    _rows(faults).update(announced_at=now, logged=True, waiting=True, accepted_by="")
    for fault in faults:
        if shelf := shelves.get(_identity(fault)):
            _rows([shelf]).update(shelved_until=None)
            fault.shelved_until = shelf.shelved_until
            _rows([fault]).update(
                waiting=False,
                shelved_until=shelf.shelved_until,
                shelved_by=shelf.shelved_by,
                shelved_reason=shelf.shelved_reason,
            )
    rows = [_details(fault) | {"since": fault.raised_at.isoformat()} for fault in faults]
    record_many("fault-raised", "system", rows)
    open_faults().filter(held_by__in=faults, announced_at=None).update(announced_at=now)


def _announce_held(faults: Sequence[Fault], now: datetime) -> None:
    """Latecomers get one line together. The first that costs a siren sounds the alarm again."""
    by_cause = defaultdict(list)
    for fault in faults:
        by_cause[fault.held_by].append(fault)
    for cause, held in by_cause.items():
        assert cause
        known = cause.held.filter(kind__in=DISABLING).exclude(announced_at=None).exists()
        if not known and any(f.kind in DISABLING for f in held) and not cause.is_shelved(now):
            _rows([cause]).update(waiting=True)
        joined = [[fault.unit.name, fault.kind] for fault in held if fault.unit]
        record("fault-spread", "system", **_details(cause) | {"holds": joined})
    _rows(faults).update(announced_at=now)


def _close(faults: Sequence[Fault], now: datetime) -> None:
    rows = [
        _details(fault) | {"since": fault.cleared_at.isoformat(), "returns": fault.returns}
        for fault in faults
        if fault.logged and fault.cleared_at
    ]
    record_many("fault-cleared", "system", rows)
    _rows(faults).update(closed_at=now)
    causes.release([fault for fault in faults if fault.unit is None], now)


def _unshelve(faults: Sequence[Fault], now: datetime) -> None:
    _rows(faults).update(shelved_until=None, shelved_by="", shelved_reason="")
    still = [fault for fault in faults if not (fault.cleared_at or fault.held_by_id)]
    _rows(still).update(waiting=True)
    record_many("fault-unshelved", "system", map(_details, still))


def _details(fault: Fault) -> dict[str, Any]:
    details = {
        "id": fault.pk,
        "unit": fault.unit.name if fault.unit else None,
        "region": fault.region.code if fault.region else None,
        "fault": fault.kind,
        "description": fault.description,
        "priority": priority(fault.kind),
        "found": "monitoring",
        "shelved": fault.is_shelved(timezone.now()),
    }
    if fault.unit is None and (held := list(fault.held.values_list("unit__name", "kind"))):
        return details | {"units": len({name for name, _ in held}), "holds": list(map(list, held))}
    return details


def _identity(fault: Fault) -> tuple[object, ...]:
    return fault.kind, fault.unit_id, fault.region_id, fault.detail if fault.kind in NAMED else ""


def _rows(faults: Sequence[Fault]) -> QuerySet[Fault]:
    return Fault.objects.filter(pk__in=[fault.pk for fault in faults])
