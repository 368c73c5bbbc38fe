"""Turns statuses and silences into health and faults. Call these inside a transaction."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet

from control import protocol
from control.fleet import sql
from control.fleet.models import Links, Unit
from control.health import diagnosis, faults
from control.health.batteries import NEEDS_MAINS
from control.health.history import Pace
from control.health.kinds import FaultKind
from control.health.models import Pulse, UnitHealth
from control.health.overview import link_is_up
from control.links import Heard
from control.logbook.models import record

# Time for units to connect, after their import or after the broker's return.
GRACE = timedelta(seconds=10)
# On LoRa they take turns.
LORA_GRACE = timedelta(seconds=75)
ABILITIES = [each.name for each in fields(protocol.Abilities)]
LINK_FAULTS = {"mqtt": FaultKind.MQTT_LINK, "lora": FaultKind.LORA_LINK}
# A quick look for any unit that is not simply on the broker, which spares the slow one.
ALL_ON_BROKER = (
    "SELECT (SELECT COUNT(*) FROM health_unithealth WHERE mqtt_until > %s) = COUNT(*) "
    f"AND COUNT(*) FILTER (WHERE revoked_at IS NOT NULL OR links = '{Links.BOTH}') = 0 "
    "FROM fleet_unit"
)
ONE_LINK = f"kind IN ('{FaultKind.MQTT_LINK}', '{FaultKind.LORA_LINK}')"


@dataclass(slots=True)
class Contact:
    """What one unit has said, and on which links."""

    links: dict[str, Heard] = field(default_factory=dict)
    status: protocol.Status | None = None
    link_percent: float = 100


def record_contacts(
    contacts: Mapping[int, Contact], pace: Pace, key_id: int, now: datetime
) -> None:
    """By the units' primary keys. `key_id` is that of the newest key."""
    statuses = {pk: contact.status for pk, contact in contacts.items() if contact.status}
    if pressed := [pk for pk, status in statuses.items() if status.local]:
        for unit in Unit.objects.filter(pk__in=pressed).exclude(health__local=True):
            record("sounded-locally", "local button", unit=unit.name)
    rows: dict[tuple[str, ...], list[dict[str, Any]]] = defaultdict(list)
    for unit_id, contact in contacts.items():
        values = _link_values(contact.links.values(), now)
        if contact.status:
            values |= _values(contact.status, contact.link_percent, now)
            if pace.wants(unit_id, values, now):
                values["unstudied"] = True
            rows[tuple(values)].append({"unit_id": unit_id, **values})
        elif values:
            UnitHealth.objects.filter(unit=unit_id).update(**values)
    for alike in rows.values():
        sql.insert(UnitHealth, alike, update=True)
    _diagnose(statuses, {pk: contacts[pk].link_percent for pk in statuses}, key_id, now)


def _link_values(working: Iterable[Heard], now: datetime) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for heard in working:
        values[f"{heard.via}_until"] = now + timedelta(seconds=heard.silence_limit_s)
        if heard.via == "lora":
            values |= {"rssi_dbm": heard.rssi_dbm, "snr_db": heard.snr_db}
    return values


def record_lost(unit_ids: Collection[int], now: datetime) -> None:
    """The broker has lost them."""
    if unit_ids:
        UnitHealth.objects.filter(unit__in=unit_ids).update(mqtt_until=None)
        gone = Unit.objects.filter(pk__in=unit_ids).exclude(link_is_up("lora", now))
        faults.raise_at(list(gone.values_list("pk", flat=True)), FaultKind.OFFLINE, now)


def record_findings(findings: Mapping[int, str], now: datetime) -> None:
    ledger, kind = faults.Ledger(findings), FaultKind.RELAY_SETTINGS
    for unit_id, text in findings.items():
        ledger.note(unit_id, {kind: text[:200]} if text else {}, [kind])
    ledger.save(now)


def notice_silence(running: timedelta, now: datetime) -> None:
    """Raise a fault for each unit, or one of its two links, that should have been heard."""
    if sql.rows(ALL_ON_BROKER, now)[0][0] and not faults.any_open(ONE_LINK):
        return
    online = link_is_up("mqtt", now) | link_is_up("lora", now)
    settled = Q(gateway="") | Q(created_at__lt=now - LORA_GRACE)
    due = Unit.objects.filter(revoked_at=None, created_at__lt=now - GRACE)
    due = due.filter(settled if running >= LORA_GRACE else Q(gateway=""))
    _raise_new(due.exclude(online), FaultKind.OFFLINE, now)
    lacking = faults.standing().filter(kind__in=list(LINK_FAULTS.values()))
    both = Unit.objects.filter(links=Links.BOTH, created_at__lt=now - GRACE)
    if both.exists() or lacking.exists():
        for via, kind in LINK_FAULTS.items():
            up = link_is_up(via, now)
            units = due.filter(links=Links.BOTH) if via == "lora" else both
            _raise_new(units.filter(online).exclude(up), kind, now)
            mended = Unit.objects.filter(up | ~Q(links=Links.BOTH))
            lacking.filter(kind=kind, unit__in=mended).update(cleared_at=now)
    if revoked := list(Unit.objects.exclude(revoked_at=None).values_list("pk", flat=True)):
        UnitHealth.objects.filter(unit__in=revoked).update(mqtt_until=None, lora_until=None)
        faults.raise_at(revoked, FaultKind.REVOKED, now)


def _raise_new(units: QuerySet[Unit], kind: str, now: datetime) -> None:
    known = faults.standing().filter(kind=kind).values("unit")
    faults.raise_at(list(units.exclude(pk__in=known).values_list("pk", flat=True)), kind, now)


def notice_old_keys(key_id: int, now: datetime) -> None:
    behind = UnitHealth.objects.filter(unit__revoked_at=None).exclude(key_id=key_id)
    faults.raise_at(list(behind.values_list("unit", flat=True)), FaultKind.OLD_KEY, now)


def notice_broker(linked: bool, now: datetime) -> None:
    faults.note_system(FaultKind.BROKER, not linked, now)


def beat(now: datetime) -> None:
    sql.insert(Pulse, [{"id": 1, "at": now}], update=True)


def stop_pulse() -> None:
    Pulse.objects.all().delete()


def forget_connections() -> None:
    """A broker that ends sends no last wills, so its units must be heard afresh."""
    UnitHealth.objects.update(mqtt_until=None)
    stop_pulse()


def _values(status: protocol.Status, link_percent: float, now: datetime) -> dict[str, Any]:
    readings = status.readings
    values = {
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
        values |= {name: getattr(profile.abilities, name) for name in ABILITIES}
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
    unpowered = set(
        Unit.objects.filter(NEEDS_MAINS, pk__in=dark).values_list("pk", flat=True) if dark else ()
    )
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
