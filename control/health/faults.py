"""Raising and clearing faults. Call these inside a transaction; `alarms` tells people of them."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime

from django.db.models import F, QuerySet

from control.fleet import bulk
from control.health.kinds import FaultKind
from control.health.models import Fault

Found = Mapping[str, str]  # details, by kind


def open_faults() -> QuerySet[Fault]:
    return Fault.objects.filter(closed_at=None)


def standing() -> QuerySet[Fault]:
    return open_faults().filter(cleared_at=None)


class Ledger:
    """The open faults of some units, read once and written once."""

    def __init__(self, unit_ids: Collection[int]) -> None:
        self._open: dict[int | None, dict[str, Fault]] = defaultdict(dict)
        for fault in Fault.objects.filter(unit__in=unit_ids, closed_at=None):
            self._open[fault.unit_id][fault.kind] = fault
        self._new: list[tuple[int, str, str]] = []
        self._returned: list[int] = []
        self._cleared: list[int] = []
        self._reworded: list[Fault] = []

    def standing(self, unit_id: int) -> dict[str, str]:
        return {k: f.detail for k, f in self._open[unit_id].items() if f.cleared_at is None}

    def note(self, unit_id: int, found: Found, looked_for: Collection[str] = ()) -> None:
        """What was looked for and not found is cleared."""
        known = self._open[unit_id]
        for kind, detail in found.items():
            if not (fault := known.get(kind)):
                self._new.append((unit_id, kind, detail))
                continue
            if fault.cleared_at:
                self._returned.append(fault.pk)
            if fault.detail != detail:
                if kind == FaultKind.AMPLIFIER and fault.detail and set(detail) - set(fault.detail):
                    fault.announced_at = None  # a further amplifier is a further fault
                fault.detail = detail
                self._reworded.append(fault)
        gone = [kind for kind in self.standing(unit_id) if kind in looked_for and kind not in found]
        self._cleared += [known[kind].pk for kind in gone]

    def save(self, now: datetime) -> None:
        new = [{"unit_id": u, "kind": k, "detail": d, "raised_at": now} for u, k, d in self._new]
        bulk.insert(Fault, new)
        if self._returned:
            bring_back(Fault.objects.filter(pk__in=self._returned))
        if self._cleared:
            Fault.objects.filter(pk__in=self._cleared).update(cleared_at=now)
        if self._reworded:
            Fault.objects.bulk_update(self._reworded, ["detail", "announced_at"])


def bring_back(faults: QuerySet[Fault]) -> None:
    faults.update(cleared_at=None, returns=F("returns") + 1)


def raise_at(unit_ids: Collection[int], kind: str, now: datetime) -> None:
    if not unit_ids:
        return
    ledger = Ledger(unit_ids)
    for unit_id in unit_ids:
        ledger.note(unit_id, {kind: ""})
    ledger.save(now)


def note_system(kind: str, present: bool, now: datetime, detail: str = "") -> None:
    """Raise or clear a fault of the server. It writes only on a change."""
    faults = open_faults().filter(unit=None, kind=kind)
    fault = faults.first() if present or faults.exists() else None
    if fault is None:
        if present:
            Fault.objects.create(kind=kind, detail=detail[:200], raised_at=now)
    elif present and fault.cleared_at:
        bring_back(faults)
    elif present and detail and detail[:200] != fault.detail:
        faults.update(detail=detail[:200])
    elif not present and not fault.cleared_at:
        faults.update(cleared_at=now)


def note_named(kinds: Collection[str], found: Collection[tuple[str, str]], now: datetime) -> None:
    """Of these kinds of the server's faults, just the `found` kinds and details stand."""
    known = {(f.kind, f.detail): f for f in open_faults().filter(unit=None, kind__in=kinds)}
    for kind, detail in sorted(set(found) - known.keys()):
        Fault.objects.create(kind=kind, detail=detail, raised_at=now)
    for key, fault in known.items():
        if key in found and fault.cleared_at:
            bring_back(Fault.objects.filter(pk=fault.pk))
        elif key not in found and not fault.cleared_at:
            Fault.objects.filter(pk=fault.pk).update(cleared_at=now)
