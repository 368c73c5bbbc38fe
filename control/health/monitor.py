"""Turns statuses and silences into health and faults. Call these inside a transaction."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

from control import protocol
from control.fleet.models import Unit
from control.health import diagnosis, faults
from control.health.batteries import NEEDS_MAINS
from control.health.kinds import FaultKind
from control.health.models import SILENCE_LIMIT, Pulse, UnitHealth
from control.logbook.models import record

# Time for units to connect, after their import or after the broker's return.
GRACE = timedelta(seconds=10)


def record_statuses(
    statuses: Mapping[int, protocol.Status],
    links_percent: Mapping[int, float],
    key_id: int,
    now: datetime,
) -> None:
    """Both are keyed by the units' primary keys. `key_id` is that of the newest key."""
    pressed = Unit.objects.filter(pk__in=[pk for pk, status in statuses.items() if status.local])
    for unit in pressed.exclude(health__local=True):
        record("sounded-locally", "local button", unit=unit.name)
    rows: dict[tuple[str, ...], list[UnitHealth]] = defaultdict(list)
    for unit_id, status in statuses.items():
        values = _values(status, links_percent[unit_id], now)
        rows[tuple(values)].append(UnitHealth(unit_id=unit_id, **values))
    for fields, alike in rows.items():
        UnitHealth.objects.bulk_create(
            alike, update_conflicts=True, unique_fields=["unit"], update_fields=fields
        )
    _diagnose(statuses, links_percent, key_id, now)


def record_lost(unit_ids: Collection[int], now: datetime, kind: str = FaultKind.OFFLINE) -> None:
    UnitHealth.objects.filter(unit__in=unit_ids).update(connected=False)
    faults.raise_at(unit_ids, kind, now)


def notice_silence(now: datetime) -> None:
    """Raise a fault for each unit that should have been heard, and was not."""
    known = faults.standing().filter(kind=FaultKind.OFFLINE).values("unit")
    heard = UnitHealth.objects.filter(connected=True, heard_at__gt=now - SILENCE_LIMIT)
    silent = Unit.objects.filter(created_at__lt=now - GRACE).exclude(pk__in=known)
    silent = silent.filter(revoked_at=None).exclude(pk__in=heard.values("unit"))
    revoked = Unit.objects.exclude(revoked_at=None).values_list("pk", flat=True)
    record_lost(list(revoked), now, FaultKind.REVOKED)
    faults.raise_at(list(silent.values_list("pk", flat=True)), FaultKind.OFFLINE, now)


def notice_old_keys(key_id: int, now: datetime) -> None:
    behind = UnitHealth.objects.filter(unit__revoked_at=None).exclude(key_id=key_id)
    faults.raise_at(list(behind.values_list("unit", flat=True)), FaultKind.OLD_KEY, now)


def notice_broker(linked: bool, now: datetime) -> None:
    faults.note_system(FaultKind.BROKER, not linked, now)


def beat(now: datetime) -> None:
    Pulse(pk=1, at=now).save()


def stop_pulse() -> None:
    Pulse.objects.all().delete()


def forget_connections() -> None:
    """A broker that ends sends no last wills, so its units must be heard afresh."""
    UnitHealth.objects.update(connected=False)
    stop_pulse()


def _values(status: protocol.Status, link_percent: float, now: datetime) -> dict[str, Any]:
    readings = status.readings
    values = {
        "connected": True,
        "unstudied": True,
        "heard_at": now,
        "stamp_ms": status.stamp_ms,
        "sounding": status.sounding,
        "local": status.local,
        "key_id": status.key_id,
        "mains": readings.mains,
        "battery_percent": readings.battery_percent,
        "door_open": readings.door_open,
    }
    if profile := status.profile:
        values |= asdict(profile.abilities)
        values |= {"listing": profile.listing, "messages_missing": profile.missing}
    if telemetry := status.telemetry:
        values |= {
            "battery_volts": telemetry.battery_volts,
            "temperature_c": telemetry.temperature_c,
            "link_percent": round(link_percent),
            "round_trip_ms": telemetry.round_trip_ms,
            "clock_offset_s": telemetry.clock_offset_s,
            "firmware": ".".join(map(str, telemetry.firmware)),
        }
    return values


def _diagnose(
    statuses: Mapping[int, protocol.Status],
    links_percent: Mapping[int, float],
    key_id: int,
    now: datetime,
) -> None:
    dark = [pk for pk, status in statuses.items() if status.readings.mains is False]
    unpowered = set(Unit.objects.filter(NEEDS_MAINS, pk__in=dark).values_list("pk", flat=True))
    ledger = faults.Ledger(list(statuses))
    for unit_id, status in statuses.items():
        standing, looked_for = ledger.standing(unit_id), diagnosis.BY_READINGS
        found = diagnosis.of_readings(status.readings, standing, unit_id in unpowered)
        if status.telemetry:
            found |= diagnosis.of_telemetry(status.telemetry, links_percent[unit_id], standing)
            looked_for = diagnosis.BY_TELEMETRY
        if FaultKind.OLD_KEY in standing and status.key_id == key_id:
            looked_for |= {FaultKind.OLD_KEY}
        ledger.note(unit_id, found, looked_for)
    ledger.save(now)
