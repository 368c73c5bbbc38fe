"""What people write: remedies of faults, countersignatures and notes. Each is a new entry."""

from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery

from control import ControlError
from control.logbook.models import Entry, checked_words, record

FAULT, REMEDY, COUNTERSIGNED, NOTE = "fault-raised", "remedy", "countersigned", "note"


def write_remedy(fault: Entry, text: str, *, actor: str) -> int:
    """A later remedy takes the place of an earlier one, and needs a countersignature of its own."""
    return record(REMEDY, actor, **_about(fault), text=checked_words(text, "A remedy"))


def countersign(fault: Entry, *, actor: str) -> int:
    """Sign the fault's latest remedy. A repeat returns the entry that stands."""
    about = _about(fault)
    with transaction.atomic():
        latest = _followers().filter(refers_to=fault.pk).first()
        if latest is None:
            raise ControlError(f"Entry {fault.pk} has no remedy to countersign.")
        if latest.kind == COUNTERSIGNED:
            return latest.pk
        if same_person(latest.actor, actor):
            raise ControlError(
                f"You wrote the remedy of entry {fault.pk}, so another person must countersign it, "
                "or write the remedy anew for you to countersign."
            )
        return record(COUNTERSIGNED, actor, **about, remedy=latest.pk, text=latest.details["text"])


def write_note(text: str, *, actor: str, about: Entry | None = None, **subject: str) -> int:
    """A note on an entry is seen by those who see that entry. `subject` is a unit or a region."""
    details: dict[str, object] = {**subject, "text": checked_words(text, "A note")}
    if about:
        shared = {"unit": about.unit, "region": about.region, "activation": about.activation}
        details |= {key: value for key, value in shared.items() if value} | {"refers_to": about.pk}
    return record(NOTE, actor, **details)


def same_person(actor: str, other: str) -> bool:
    """A user, and an operating-system account of the same name, count as one."""
    return _person(actor) == _person(other)


def unsigned_faults(entries: QuerySet[Entry]) -> QuerySet[Any]:
    """The faults that lack a remedy or its countersignature, oldest first."""
    latest = _followers().filter(refers_to=OuterRef("pk"))
    faults = entries.filter(kind=FAULT).annotate(
        step=Subquery(latest.values("kind")[:1]), remedy=Subquery(latest.values("pk")[:1])
    )
    return faults.filter(Q(step=REMEDY) | Q(step=None)).order_by("pk")


def described(faults: Sequence[Any]) -> list[dict[str, Any]]:
    """Rows of `unsigned_faults` as plain values."""
    remedies = Entry.objects.in_bulk([fault.remedy for fault in faults if fault.remedy])
    return [_described(fault, remedies.get(fault.remedy)) for fault in faults]


def _described(fault: Entry, remedy: Entry | None) -> dict[str, Any]:
    return {
        "entry": fault.pk,
        "at": fault.at.isoformat(),
        "unit": fault.unit,
        "region": fault.region,
        "fault": fault.details.get("fault"),
        "lacks": "countersignature" if remedy else "remedy",
        "remedy": remedy.details["text"] if remedy else None,
        "remedy_by": remedy.actor if remedy else None,
    }


def _followers() -> QuerySet[Entry]:
    return Entry.objects.filter(kind__in=[REMEDY, COUNTERSIGNED]).order_by("-pk")


def _about(fault: Entry) -> dict[str, object]:
    if fault.kind != FAULT:
        raise ControlError(f"Entry {fault.pk} is of the kind {fault.kind}, not {FAULT}.")
    kind = fault.details.get("fault")
    return {"refers_to": fault.pk, "unit": fault.unit, "region": fault.region, "fault": kind}


def _person(actor: str) -> str:
    return actor.removesuffix(" (command line)").casefold()
