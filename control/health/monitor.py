"""Turns statuses and silences into health and faults. Call these inside a transaction."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import asdict
from datetime import datetime, timedelta

from control import protocol
from control.fleet.models import Unit
from control.health.models import SILENCE_LIMIT, Fault, FaultKind, Pulse, UnitHealth
from control.logbook.models import record, record_many

# The gap keeps a battery near the limit from raising its fault again and again.
BATTERY_LOW_PERCENT, BATTERY_MENDED_PERCENT = 25, 30
# Time for units to connect, after their import or after the broker's return.
GRACE = timedelta(seconds=10)


READINGS = ["connected", "heard_at", "stamp_ms", "sounding", "local", "key_id", "mains",
            "battery_percent", "door_open"]  # fmt: skip
PROFILE = ["speaker", "motor_step_s", "strobe", "senses_sound", "listing", "missing"]


def record_statuses(statuses: Mapping[int, protocol.Status], key_id: int, now: datetime) -> None:
    """`statuses` is keyed by the units' primary keys. `key_id` is that of the newest key."""
    pressed = Unit.objects.filter(pk__in=[pk for pk, status in statuses.items() if status.local])
    for unit in pressed.exclude(health__local=True):
        record("sounded-locally", "local button", unit=unit.name)
    for profiled, fields in ((False, READINGS), (True, READINGS + PROFILE)):
        UnitHealth.objects.bulk_create(
            [_health(pk, s, now) for pk, s in statuses.items() if bool(s.profile) == profiled],
            update_conflicts=True,
            unique_fields=["unit"],
            update_fields=fields,
        )
    standing: dict[int, dict[str, Fault]] = defaultdict(dict)
    for fault in Fault.objects.filter(unit__in=list(statuses), cleared_at=None):
        standing[fault.unit_id][fault.kind] = fault
    raised, cleared = [], []
    for unit_id, status in statuses.items():
        kinds = _fault_kinds(status.readings, standing[unit_id])
        if status.key_id != key_id:
            kinds |= {FaultKind.OLD_KEY} & standing[unit_id].keys()
        raised += [(unit_id, kind) for kind in kinds - standing[unit_id].keys()]
        cleared += [fault for kind, fault in standing[unit_id].items() if kind not in kinds]
    _raise(raised, now)
    Fault.objects.filter(pk__in=[fault.pk for fault in cleared]).update(cleared_at=now)
    _log("fault-cleared", cleared, now)


def record_lost(unit_ids: Collection[int], now: datetime, kind: str = FaultKind.OFFLINE) -> None:
    UnitHealth.objects.filter(unit__in=unit_ids).update(connected=False)
    raise_faults(unit_ids, kind, now)


def raise_faults(unit_ids: Collection[int], kind: str, now: datetime) -> None:
    standing = Fault.objects.filter(unit__in=unit_ids, kind=kind, cleared_at=None)
    new = set(unit_ids) - set(standing.values_list("unit", flat=True))
    _raise([(unit_id, kind) for unit_id in new], now)


def notice_silence(now: datetime) -> None:
    """Raise a fault for each unit that should have been heard, and was not."""
    known = Fault.objects.filter(kind=FaultKind.OFFLINE, cleared_at=None).values("unit")
    heard = UnitHealth.objects.filter(connected=True, heard_at__gt=now - SILENCE_LIMIT)
    silent = Unit.objects.filter(created_at__lt=now - GRACE).exclude(pk__in=known)
    silent = silent.filter(revoked_at=None).exclude(pk__in=heard.values("unit"))
    revoked = Unit.objects.exclude(revoked_at=None).values_list("pk", flat=True)
    record_lost(list(revoked), now, FaultKind.REVOKED)
    _raise([(pk, FaultKind.OFFLINE) for pk in silent.values_list("pk", flat=True)], now)


def notice_old_keys(key_id: int, now: datetime) -> None:
    behind = UnitHealth.objects.filter(unit__revoked_at=None).exclude(key_id=key_id)
    raise_faults(list(behind.values_list("unit", flat=True)), FaultKind.OLD_KEY, now)


def beat(now: datetime) -> None:
    Pulse(pk=1, at=now).save()


def stop_pulse() -> None:
    Pulse.objects.all().delete()


def forget_connections() -> None:
    """A broker that ends sends no last wills, so its units must be heard afresh."""
    UnitHealth.objects.update(connected=False)
    stop_pulse()


def _health(unit_id: int, status: protocol.Status, now: datetime) -> UnitHealth:
    readings, profile = status.readings, status.profile
    told = (
        {**asdict(profile.abilities), "listing": profile.listing, "missing": profile.missing}
        if profile
        else {}
    )
    return UnitHealth(
        unit_id=unit_id,
        connected=True,
        heard_at=now,
        stamp_ms=status.stamp_ms,
        sounding=status.sounding,
        local=status.local,
        key_id=status.key_id,
        mains=readings.mains,
        battery_percent=readings.battery_percent,
        door_open=readings.door_open,
        **told,
    )


def _fault_kinds(readings: protocol.Readings, standing: Collection[str]) -> set[str]:
    named = [flag for flag in protocol.Fault if flag in readings.faults]
    kinds: set[str] = {FaultKind[str(flag.name)] for flag in named}
    if readings.faults != sum(named):
        kinds.add(FaultKind.OTHER)
    if readings.mains is False:
        kinds.add(FaultKind.MAINS)
    limit = BATTERY_MENDED_PERCENT if FaultKind.BATTERY_LOW in standing else BATTERY_LOW_PERCENT
    if readings.battery_percent is not None and readings.battery_percent < limit:
        kinds.add(FaultKind.BATTERY_LOW)
    return kinds


def _raise(new: list[tuple[int, str]], now: datetime) -> None:
    faults = [Fault(unit_id=unit_id, kind=kind, raised_at=now) for unit_id, kind in new]
    _log("fault-raised", Fault.objects.bulk_create(faults), now)


def _log(kind: str, faults: list[Fault], now: datetime) -> None:
    if not faults:
        return
    units = Unit.objects.only("name").in_bulk([fault.unit_id for fault in faults])
    rows = [{"unit": units[fault.unit_id].name, "fault": fault.kind} for fault in faults]
    record_many(kind, "system", rows)
