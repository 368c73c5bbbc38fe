"""What the log book's entries mean to a recipient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from control.dispatch.models import Activation
from control.dispatch.scope import Scope
from control.fleet.models import Region
from control.health.models import DISABLING, Fault, FaultKind
from control.logbook.models import Entry
from control.notify.models import PRIORITIES, Topic

VERSION = 1
FAULT_TYPES = {
    "fault-raised": "fault.raised",
    "fault-accepted": "fault.accepted",
    "fault-shelved": "fault.shelved",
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
    here = _within(entries, scope)
    events = [*_faults([entry for entry in here if entry.kind in FAULT_TYPES], names)]
    for entry in here:
        if entry.kind == LOCAL:
            data = _head(entry) | {"unit": entry.details["unit"], "priority": "high"}
            events.append(Event("unit.sounded_locally", entry.at, data, Topic.ACTIVATIONS))
        elif entry.kind in ACTIVATION_TYPES and (event := _activation(entry, scope, names)):
            events.append(event)
    return events


def _head(entry: Entry) -> dict[str, Any]:
    return {"entry": entry.pk, "actor": entry.actor}


def _within(entries: Sequence[Entry], scope: Scope) -> Sequence[Entry]:
    """An entry that names neither a unit nor a region concerns everyone."""
    if scope.roots is None:
        return entries
    units = set(scope.units().values_list("name", flat=True))
    codes = {entry.details.get("region") for entry in entries if not entry.details.get("unit")}
    regions = Region.objects.filter(code__in=codes - {None}).only("code")
    touched = {None, *(region.code for region in regions if scope.part_of(region))}

    def concerns(details: dict[str, Any]) -> bool:
        return details["unit"] in units if details.get("unit") else details.get("region") in touched

    return [entry for entry in entries if concerns(entry.details)]


def _is_quiet(entry: Entry) -> bool:
    shelved = entry.details.get("shelved") and entry.kind != "fault-shelved"
    return bool(entry.details.get("held_by") or shelved)


def _faults(entries: list[Entry], names: dict[str, str]) -> Iterator[Event]:
    # Whoever was told of a fault is told of its end, even if it was held or shelved since.
    ended = [e.details.get("id") for e in entries if e.kind == "fault-cleared" and _is_quiet(e)]
    told = _told(ended)
    for entry in entries:
        details, kind = entry.details, entry.details.get("fault")
        if _is_quiet(entry) and not (entry.kind == "fault-cleared" and details.get("id") in told):
            continue
        data = {
            "id": details.get("id"),
            "kind": kind,
            "description": details.get("description") or dict(FaultKind.choices).get(kind, kind),
            "priority": details.get("priority") or ("high" if kind in DISABLING else "medium"),
            "unit": details.get("unit"),
            "region": details.get("region"),
            "region_name": names.get(details.get("region")),
            "units_held": details.get("units") or 0,
        }
        yield Event(FAULT_TYPES[entry.kind], entry.at, _head(entry) | data)


def _told(fault_ids: list[int]) -> set[int]:
    """Which of these faults stood by themselves when they were raised."""
    first = Fault.objects.filter(pk__in=fault_ids).order_by("raised_at").first()
    if not first:
        return set()
    raised = Entry.objects.filter(at__gte=first.raised_at, kind="fault-raised")
    return {e.details["id"] for e in raised.filter(details__id__in=fault_ids) if not _is_quiet(e)}


def _activation(entry: Entry, scope: Scope, names: dict[str, str]) -> Event | None:
    activation = Activation.objects.filter(pk=entry.details.get("activation")).first()
    deliveries = scope.deliveries().filter(activation=activation)
    if entry.kind in ("stopped", "cancelled", "lapsed"):
        deliveries = deliveries.filter(stopped=True)
    if not activation or not (units := deliveries.count()):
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
