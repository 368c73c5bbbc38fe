"""People who can be warned now.

`regions` are primary keys, each with all below it, as in `Scope.roots`; None is everywhere.
A figure is None where no study has counted the people.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
from django.db.models import QuerySet

from control.fleet.models import Region, Unit
from control.health.batteries import hours_left
from control.health.overview import units_with_health
from control.people.models import Survey, Tally, present_tallies
from control.people.table import Floats, people_by_zone, table_of

NAMED = 5
Regions = Collection[int] | None


def able_units() -> set[int]:
    """Those that would sound now: ready, and with mains or a charge that is enough."""
    mains = dict(units_with_health().filter(ready=True).order_by().values_list("pk", "mains"))
    hours = hours_left() if False in mains.values() else {}
    return {unit for unit, on in mains.items() if on is not False or hours.get(unit) != 0}


def units_in(regions: Regions) -> QuerySet[Unit]:
    if regions is None:
        return Unit.objects.all()
    members = Unit.regions.through.objects.filter(region__in=regions)
    return Unit.objects.filter(pk__in=members.values("unit"))


def by_region(regions: Regions = None) -> list[dict[str, Any]]:
    """Each region by code: its `people`, those `covered` when all works, those `warnable` now,
    the share of its area that is `studied`, and whether these are `stale`."""
    tallies = present_tallies()
    able = able_units() if tallies else set()
    sums: dict[int, Floats] = defaultdict(lambda: np.zeros(4))
    shares: Counter[int] = Counter()
    for tally in tallies:
        zones = _zone_figures(tally, able)
        for zone, region in table_of(tally).zone_regions.tolist():
            sums[region] += zones[zone]
        shares.update(dict(tally.shares))
    stale = {unit for tally in tallies for unit in tally.stale}
    members = Unit.regions.through.objects.values_list("region", "unit")
    changed = {region for region, unit in members if unit in stale} if stale else set()
    uncounted, rows = _uncounted(), []
    for pk, code, name, parent in _tree(regions):
        figures = _figures(sums[pk] if pk in shares or pk in sums else None)
        figures["stale"] |= pk in shares and (uncounted or pk in changed)
        studied = round(min(float(shares[pk]), 1), 3)
        rows.append({"code": code, "name": name, "parent": parent, "studied": studied, **figures})
    return rows


def overall(regions: Regions = None) -> dict[str, Any]:
    """The figures of `by_region` with each person counted once, and `warnings`."""
    tallies = tallies_of(regions)
    able = able_units() if tallies else set()
    total = np.zeros(4)
    for tally in tallies:
        zones = _zone_figures(tally, able)
        total += (zones if regions is None else zones[table_of(tally).zones_in(regions)]).sum(0)
    figures = _figures(total if tallies else None)
    figures["stale"] |= bool(tallies) and (_uncounted() or bool(_stale_names(tallies, regions)))
    return figures | {"warnings": doubts(regions)}


def tallies_of(regions: Regions) -> list[Tally]:
    """The present ones that have ground in these regions."""
    tallies = present_tallies()
    if regions is None:
        return tallies
    wanted = set(regions)
    return [tally for tally in tallies if any(region in wanted for region, _ in tally.shares)]


def doubts(regions: Regions = None) -> list[str]:
    """What the figures leave out, or may have wrong."""
    tallies, cure = present_tallies(), "`uvaha fleet assess STUDY.toml`"
    if not tallies:
        return [f"People are unknown: no study has been given. Run {cure}."]
    found = []
    if stale := _stale_names(tallies, regions):
        found.append(
            f"People figures are stale until {cure} is run again. These units have moved, "
            f"changed model or are missing from their study: {listed(stale)}."
        )
    known = {unit for tally in tallies for unit in (*tally.units, *tally.stale)}
    units = units_in(regions).filter(site_zone="").values_list("pk", "name")  # not those indoors
    if unknown := sorted(name for pk, name in units if pk not in known):
        found.append(f"In no study, so the people who hear them are unknown: {listed(unknown)}.")
    if _uncounted():
        found.append("People are not yet recounted after an import. If it was cut off, repeat it.")
    return found


def listed(names: list[str]) -> str:
    more = f" and {len(names) - NAMED:,} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more


def _zone_figures(tally: Tally, able: set[int]) -> Floats:
    """A row for each zone: all, covered, warnable, and those who hear a stale unit."""
    heard = None, set(tally.units), able, set(tally.stale)
    return np.stack([people_by_zone(tally, units) for units in heard], axis=1)


def _figures(sums: Floats | None) -> dict[str, Any]:
    if sums is None:
        return {"people": None, "covered": None, "warnable": None, "stale": False}
    people, covered, warnable, doubtful = sums.tolist()
    counts = {"people": round(people), "covered": round(covered), "warnable": round(warnable)}
    return counts | {"stale": doubtful > 0}


def _uncounted() -> bool:
    return Survey.objects.filter(counted=False).exists()


def _stale_names(tallies: list[Tally], regions: Regions) -> list[str]:
    stale = {unit for tally in tallies for unit in tally.stale}
    units = units_in(regions).values_list("pk", "name") if stale else ()
    return sorted(name for pk, name in units if pk in stale)


def _tree(roots: Regions) -> list[tuple[int, str, str, str | None]]:
    """Each region at or below these: its key, code, name, and its parent's code if that is too."""
    rows = list(Region.objects.order_by("code").values_list("pk", "code", "name", "parent"))
    codes: dict[int | None, str] = {
        pk: code for pk, code, *_ in rows if roots is None or pk in roots
    }
    while below := {pk: code for pk, code, _, up in rows if up in codes and pk not in codes}:
        codes.update(below.items())
    return [(pk, code, name, codes.get(up)) for pk, code, name, up in rows if pk in codes]
