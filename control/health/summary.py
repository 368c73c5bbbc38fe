"""Alarms and a unit's health as plain values, for the API, the console and the command line."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Count, QuerySet
from django.utils import timezone

from control.fleet.models import Unit
from control.health.batteries import endurance_h, hours_left
from control.health.faults import standing
from control.health.kinds import priority
from control.health.models import MEASURED, Battery, Fault, UnitHealth


def of_alarms(faults: Sequence[Fault], units: QuerySet[Unit]) -> list[dict[str, Any]]:
    """Of the faults beneath a cause, only those of `units` are named."""
    held = defaultdict(list)
    beneath = Fault.objects.filter(held_by__in=faults, unit__in=units).order_by("unit__name")
    for cause, name, kind, cleared_at in beneath.values_list(
        "held_by", "unit__name", "kind", "cleared_at"
    ):
        held[cause].append({"unit": name, "kind": kind, "standing": cleared_at is None})
    return [_of_alarm(fault) | {"holds": held[fault.pk]} for fault in faults]


def of_alarms_briefly(
    faults: Sequence[Fault], units: QuerySet[Unit], most_named: int
) -> list[dict[str, Any]]:
    """For a screen. A country's blackout holds more faults than can be sent to it every second."""
    beneath = standing().filter(held_by__in=faults, unit__in=units)
    counts = dict(beneath.values_list("held_by").annotate(Count("unit", distinct=True)))
    names = beneath.order_by("unit__name").values_list("unit__name", flat=True).distinct()
    named = {pk: list(names.filter(held_by=pk)[:most_named]) for pk in counts}
    return [
        _of_alarm(fault) | {"held": counts.get(fault.pk, 0), "named": named.get(fault.pk, [])}
        for fault in faults
    ]


def _of_alarm(fault: Fault) -> dict[str, Any]:
    shelf = None
    if fault.shelved_until and fault.is_shelved(timezone.now()):
        until = fault.shelved_until.isoformat()
        shelf = {"by": fault.shelved_by, "reason": fault.shelved_reason, "until": until}
    return {
        "id": fault.pk,
        "kind": fault.kind,
        "description": fault.description,
        "priority": priority(fault.kind),
        "unit": fault.unit.name if fault.unit else None,
        "region": fault.region.code if fault.region else None,
        "region_name": fault.region.name if fault.region else None,
        "raised_at": fault.raised_at.isoformat(),
        "cleared_at": fault.cleared_at.isoformat() if fault.cleared_at else None,
        "waiting": fault.waiting,
        "accepted_by": fault.accepted_by or None,
        "shelved": shelf,
    }


def _of_battery(unit: Unit) -> dict[str, Any]:
    left_h = hours_left().get(unit.pk)
    battery = Battery.objects.filter(unit=unit).first()
    hours = endurance_h(battery) if battery else None
    measured_at = battery.measured_at if battery and hours is not None else None
    return {
        "standby_h": unit.standby_h,
        "endurance_h": None if hours is None else round(hours, 1),
        "measured_at": measured_at.isoformat() if measured_at else None,
        "hours_left": None if left_h is None else round(left_h, 1),
    }


def links_of(unit: Any) -> dict[str, bool]:
    """Whether each of its links is up. A relay's is named after its make."""
    return {
        link: unit.lora_up if link == "lora" else unit.mqtt_up for link in unit.links.split("+")
    }


def of_unit(unit: Any) -> dict[str, Any]:
    """`unit` is from `units_with_health`."""
    readings = UnitHealth.objects.filter(unit=unit).values(*MEASURED, "rssi_dbm", "snr_db").first()
    return {
        "name": unit.name,
        "online": unit.online,
        "ready": unit.ready,
        "heard_at": unit.heard_at.isoformat() if unit.heard_at else None,
        "links": links_of(unit),
        "readings": readings,
        "battery": _of_battery(unit),
        "faults": [fault.description for fault in standing().filter(unit=unit)],
    }
