"""The table that joins other people's area codes to our regions."""

from collections.abc import Collection, Sequence
from typing import Any
from unicodedata import normalize

from django.db import transaction
from django.db.models import QuerySet

from control import ControlError
from control.dispatch.areas import find_regions
from control.feeds.models import Geocode
from control.feeds.terms import UKRAINE
from control.fleet.models import NAME_LENGTH
from control.logbook.models import checked_words, record


def key_of(scheme: str, value: str) -> str:
    """Without case, or the leading zeros that a spreadsheet drops."""
    scheme, value = (normalize("NFKC", each).strip().casefold() for each in (scheme, value))
    return f"{scheme} {value.lstrip('0') if value.isdecimal() else value}"


def checked(scheme: str, value: str) -> tuple[str, str]:
    name = checked_words(scheme, "A code's name", NAME_LENGTH)
    return name, checked_words(value, "A code's value", NAME_LENGTH)


def knows_scheme(scheme: str) -> bool:
    return Geocode.objects.filter(key__startswith=key_of(scheme, "")).exists()


def unjoined() -> QuerySet[Geocode]:
    return Geocode.objects.filter(regions=None, elsewhere=False)


def set_geocodes(rows: Sequence[tuple[str, str, Collection[str]]], *, actor: str) -> None:
    """Each row is a scheme, a value and its regions' codes. With none, it lies elsewhere."""
    with transaction.atomic():
        for scheme, value, codes in rows:
            scheme, value = checked(scheme, value)
            regions = find_regions(codes)
            row, _ = Geocode.objects.update_or_create(
                key=key_of(scheme, value),
                defaults={"elsewhere": not regions, "by_person": True},
                create_defaults={
                    "scheme": scheme,
                    "value": value,
                    "elsewhere": not regions,
                    "by_person": True,
                },
            )
            row.regions.set(regions)
            record("geocode-set", actor, geocode=str(row), regions=sorted(codes))


def remove_geocode(scheme: str, value: str, *, actor: str) -> None:
    """One of Ukraine's ids stays, and is joined by its name again."""
    with transaction.atomic():
        named = (scheme + value).isprintable()
        if not (named and (row := Geocode.objects.filter(key=key_of(scheme, value)).first())):
            raise ControlError(f"There is no code {scheme[:100]!r} {value[:100]!r}.")
        record("geocode-removed", actor, geocode=str(row))
        if row.scheme == UKRAINE and row.name:
            row.regions.clear()
            Geocode.objects.filter(pk=row.pk).update(elsewhere=False, by_person=False)
        else:
            row.delete()


def leave_the_rest(*, actor: str) -> int:
    """Every code that has no region lies elsewhere."""
    with transaction.atomic():
        rest = Geocode.objects.filter(pk__in=unjoined().values("pk"))
        count = rest.update(elsewhere=True, by_person=True)
        record("geocodes-left", actor, count=count)
    return count


def listed(search: str = "") -> list[dict[str, Any]]:
    """Those with no region first."""
    rows = Geocode.objects.order_by("scheme", "pk")
    regions: dict[int, dict[str, str]] = {}
    pairs = Geocode.regions.through.objects.order_by("region__code")
    for pk, code, name in pairs.values_list("geocode", "region__code", "region__name"):
        regions.setdefault(pk, {})[code] = name
    found = [
        {
            "scheme": row.scheme,
            "value": row.value,
            "name": row.name,
            "within": row.lineage,
            "regions": regions.get(row.pk, {}),
            "state": "joined"
            if row.pk in regions
            else "elsewhere"
            if row.elsewhere
            else "unjoined",
            "by_person": row.by_person,
        }
        for row in rows
        if search.casefold() in " ".join([row.key, row.name, *row.lineage]).casefold()
    ]
    return sorted(found, key=lambda row: row["state"] != "unjoined")
