"""The log book as a user meets it: within their regions, and under the responsible person."""

from dataclasses import dataclass, field

from django.db.models import Q, QuerySet

from control import ControlError
from control.dispatch.areas import find_regions, find_units
from control.dispatch.models import Delivery
from control.dispatch.scope import OutOfScope, Scope
from control.logbook import remedies
from control.logbook.models import Entry
from control.logbook.reading import between
from control.upkeep.responsible import by_region, responsible_for

MAX_KINDS = 50
CAUSE_KINDS = "fault-raised", "fault-spread", "fault-cleared"


class UnknownEntry(ControlError):
    pass


@dataclass(frozen=True)
class Selection:
    since: str | None = None
    until: str | None = None
    kinds: list[str] = field(default_factory=list)
    unit: str | None = None

    def entries(self, scope: Scope) -> QuerySet[Entry]:
        """A unit's entries include the activations meant for it, and the faults that held it."""
        entries = between(visible(scope), self.since, self.until)
        if len(self.kinds) > MAX_KINDS or not "".join(self.kinds).isprintable():
            raise ControlError(f"Give up to {MAX_KINDS} kinds, such as fault-raised.")
        if self.kinds:
            entries = entries.filter(kind__in=self.kinds)
        if self.unit is not None:
            name = _unit_name(self.unit, scope)
            reached = Delivery.objects.filter(unit__name=name).values("activation")
            shared = Q(activation__in=reached) | Q(pk__in=_holding(entries, name))
            entries = entries.filter(Q(unit=name) | Q(shared, unit=None))
        return entries

    def in_words(self, scope: Scope) -> str:
        roots = scope.regions().filter(pk__in=scope.roots or ()).order_by("code")
        parts = {
            "since": self.since,
            "until": self.until,
            "kinds": ", ".join(self.kinds),
            "unit": self.unit,
            "regions": ", ".join(roots.values_list("code", flat=True)),
        }
        return "; ".join(f"{name} {value}" for name, value in parts.items() if value) or "all"


def visible(scope: Scope) -> QuerySet[Entry]:
    if scope.roots is None:
        return Entry.objects.all()
    return Entry.objects.filter(
        Q(unit__in=scope.units().values("name"))
        | Q(unit=None, region__in=scope.regions().values("code"))
        | Q(unit=None, activation__in=scope.activations().values("pk"))
    )


def find_entry(number: int, scope: Scope) -> Entry:
    try:
        return visible(scope).get(pk=number)
    except Entry.DoesNotExist:
        raise UnknownEntry(f"There is no entry {number}.") from None


def countersign(fault: Entry, *, actor: str) -> int:
    named = responsible(fault)
    # Exactly: "Olena" and "olena" can be two users.
    if named and actor not in (named, f"{named} (command line)"):
        raise OutOfScope(f"Entry {fault.pk} is for {named} to countersign, as responsible.")
    return remedies.countersign(fault, actor=actor)


def write_note(
    text: str, entry: int | None, unit: str | None, region: str | None, *, actor: str, scope: Scope
) -> int:
    given = sum(subject is not None for subject in (entry, unit, region))
    if given > 1:
        raise ControlError("A note is on one thing: an entry, a unit or a region.")
    if entry is not None:
        return remedies.write_note(text, actor=actor, about=find_entry(entry, scope))
    if unit is not None:
        return remedies.write_note(text, actor=actor, unit=_unit_name(unit, scope))
    if region is not None:
        find_regions([region], scope)
        return remedies.write_note(text, actor=actor, region=region)
    if scope.roots is not None:
        raise OutOfScope("Name an entry, a unit or a region of yours for the note.")
    return remedies.write_note(text, actor=actor)


def responsible(fault: Entry) -> str | None:
    if fault.unit is None and fault.region is not None:
        for row in by_region():
            if row["region"] == fault.region:
                return str(row["user"]) if row["user"] else None
    return responsible_for(fault.unit)


def _holding(entries: QuerySet[Entry], name: str) -> list[int]:
    """A unit's fault that shares a cause with others is logged only beneath that cause."""
    causes = entries.filter(unit=None, kind__in=CAUSE_KINDS).values_list("pk", "details")
    return [
        number
        for number, details in causes.iterator(100)
        if any(held[0] == name for held in details.get("holds", ()))
    ]


def _unit_name(name: str, scope: Scope) -> str:
    find_units([name], scope)
    return name
