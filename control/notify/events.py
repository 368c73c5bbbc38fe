"""What the log book's entries mean to a recipient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from control.dispatch.models import Activation
from control.dispatch.scope import Scope
from control.fleet.models import Region, Unit
from control.health.models import Fault
from control.logbook.models import Entry
from control.notify.models import PRIORITIES, Topic

VERSION = 1
FAULT_TYPES = {
    "fault-raised": "fault.raised",
    "fault-accepted": "fault.accepted",
    "fault-spread": "fault.spread",
    "fault-shelved": "fault.shelved",
    "fault-unshelved": "fault.unshelved",
    "fault-cleared": "fault.cleared",
}
ACTIVATION_TYPES = {
    "approval-asked": "activation.pending",
    "activated": "activation.started",
    "stopped": "activation.stopped",
    "cancelled": "activation.cancelled",
    "lapsed": "activation.cancelled",
}
LOCAL = "sounded-locally"
KINDS = [*FAULT_TYPES, *ACTIVATION_TYPES, LOCAL]
PRIORITY_OF_MODE = {"live": "high", "test": "medium", "silent": "low"}


@dataclass(frozen=True)
class Event:
    type: str
    at: datetime
    data: dict[str, Any]
    topic: Topic = Topic.FAULTS

    @property
    def priority(self) -> int:
        return PRIORITIES.index(self.data.get("priority", "high"))

    def body(self) -> dict[str, Any]:
        stamp = self.at.isoformat().replace("+00:00", "Z")
        return {"version": VERSION, "type": self.type, "timestamp": stamp, "data": self.data}


def events_in(entries: Sequence[Entry], scope: Scope) -> list[Event]:
    """Those that concern the scope, as far as they do."""
    names = dict(Region.objects.values_list("code", "name"))
    units = None if scope.roots is None else set(scope.units().values_list("name", flat=True))
    here = entries if units is None else _within(entries, scope, units)
    events = [*_faults([entry for entry in here if entry.kind in FAULT_TYPES], names, units)]
    for entry in here:
        if entry.kind == LOCAL:
            data = _head(entry) | {"unit": entry.details["unit"], "priority": "high"}
            events.append(Event("unit.sounded_locally", entry.at, data, Topic.ACTIVATIONS))
        elif entry.kind in ACTIVATION_TYPES and (event := _activation(entry, scope, names)):
            events.append(event)
    return events


def _head(entry: Entry) -> dict[str, Any]:
    return {"entry": entry.pk, "actor": entry.actor}


def _held(entry: Entry) -> set[str]:
    return {unit for unit, _ in entry.details.get("holds", ())}


def _within(entries: Sequence[Entry], scope: Scope, units: set[str]) -> list[Entry]:
    """An entry that names neither units nor a region concerns everyone."""
    regions = Region.objects.filter(code__in={e.region for e in entries if not e.unit})
    touched = {None, *(region.code for region in regions.only("code") if scope.part_of(region))}

    def concerns(entry: Entry) -> bool:
        named = {entry.unit} if entry.unit else _held(entry)
        return not units.isdisjoint(named) if named else entry.region in touched

    return [entry for entry in entries if concerns(entry)]


def _is_quiet(entry: Entry) -> bool:
    shelved = entry.details.get("shelved") and entry.kind != "fault-shelved"
    return bool(entry.details.get("held_by") or shelved)


def _faults(entries: list[Entry], names: dict[str, str], units: set[str] | None) -> Iterator[Event]:
    # Whoever was told of a fault is told of its end, even if it was held or shelved since.
    ended = [entry for entry in entries if entry.kind == "fault-cleared" and _is_quiet(entry)]
    told = _told([entry.details["id"] for entry in ended])
    owed = {entry.pk for entry in ended if entry.details["id"] in told}
    entries = [entry for entry in entries if entry.pk in owed or not _is_quiet(entry)]
    homes = _smallest_regions({entry.unit for entry in entries if entry.unit})
    for entry in entries:
        details, held = entry.details, _held(entry)
        region = entry.region or homes.get(entry.unit or "")
        data = {
            "id": details["id"],
            "kind": details["fault"],
            "description": details["description"],
            "priority": details["priority"],
            "unit": entry.unit,
            "region": region,
            "region_name": names.get(region or ""),
            "units_held": len(held if units is None else held & units),
        }
        yield Event(FAULT_TYPES[entry.kind], entry.at, _head(entry) | data)


def _told(fault_ids: list[int]) -> set[int]:
    """Those of these faults that were at some time neither held nor shelved."""
    first = Fault.objects.filter(pk__in=fault_ids).order_by("raised_at").first()
    if not first:
        return set()
    since = Entry.objects.filter(at__gte=first.raised_at, details__id__in=fault_ids)
    raised = since.filter(kind__in=["fault-raised", "fault-unshelved"])
    return {entry.details["id"] for entry in raised if not _is_quiet(entry)}


def _smallest_regions(units: set[str]) -> dict[str, str]:
    members = Unit.regions.through.objects.filter(unit__name__in=units).order_by("-region__code")
    rows = list(members.values_list("unit__name", "region", "region__parent", "region__code"))
    parents = {(unit, parent) for unit, _, parent, _ in rows}
    return {unit: code for unit, region, _, code in rows if (unit, region) not in parents}


def _activation(entry: Entry, scope: Scope, names: dict[str, str]) -> Event | None:
    activation = Activation.objects.filter(pk=entry.details.get("activation")).first()
    deliveries = scope.deliveries().filter(activation=activation)
    if entry.kind in ("stopped", "cancelled", "lapsed"):
        deliveries = deliveries.filter(stopped=True)
    if not activation or activation.mode == "routine" or not (units := deliveries.count()):
        return None
    regions = activation.regions.only("code")
    codes = sorted({code for region in regions for code in scope.part_of(region)})
    data = {
        "id": activation.pk,
        "mode": activation.mode,
        "priority": PRIORITY_OF_MODE[activation.mode],
        "signal": activation.signal,
        "scenario": activation.scenario or None,
        "message": activation.message or None,
        "seconds": activation.seconds,
        "regions": codes,
        "region_names": [names.get(code, code) for code in codes],
        "units": min(units, entry.details.get("units", units)),
        "corrects": activation.corrects_id,
    }
    return Event(ACTIVATION_TYPES[entry.kind], entry.at, _head(entry) | data, Topic.ACTIVATIONS)
