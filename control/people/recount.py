"""Keeping the tallies true to the regions and units, after every import."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import shapely
from django.db import OperationalError, transaction
from django.utils import timezone

from control import ControlError
from control.fleet.importers.addresses import distance_m
from control.fleet.importers.common import import_lock
from control.fleet.importers.membership import lineage
from control.fleet.models import Region, Unit
from control.people.audiences import parse_audiences
from control.people.models import Arrays, Survey, Tally, present_tallies
from control.people.tallying import Outline, make_table

MOVED_M = 10


def recount() -> None:
    """Only a study whose regions or neighbours have changed is counted again from its cells."""
    try:
        if Survey.objects.update(counted=False):
            with import_lock():
                _replace(_fresh_tallies())
    except OperationalError as error:
        raise ControlError(
            f"It is imported, but people are not recounted: the database failed ({error}). "
            "Repeat the command."
        ) from error


def store_arrays(data: bytes) -> str:
    digest = hashlib.sha256(data).hexdigest()
    if not Arrays.objects.filter(pk=digest).exists():
        Arrays.objects.create(digest=digest, data=data)
    return digest


def has_moved(unit: Unit, siren: dict[str, Any]) -> bool:
    return bool(distance_m(unit, siren["lon"], siren["lat"]) > MOVED_M)


class _Map:
    """The regions and units as they are now."""

    def __init__(self) -> None:
        rows = list(Region.objects.order_by("pk").values_list("pk", "parent", "boundary"))
        self._parents: dict[Any, Any] = {pk: parent for pk, parent, _ in rows}
        self._children = defaultdict(list)
        for pk, parent in self._parents.items():
            self._children[parent].append(pk)
        self._boundaries = {pk: shapely.from_wkb(bytes(wkb)) for pk, _, wkb in rows if wkb}
        shapely.prepare(list(self._boundaries.values()))
        self._regions = shapely.STRtree(list(self._boundaries.values()))
        self._extent = cache(self._find_extent)
        self.units = Unit.objects.in_bulk()
        self._spots = shapely.STRtree([shapely.Point(u.lon, u.lat) for u in self.units.values()])

    def outlines(self, area: shapely.Geometry) -> dict[int, Outline]:
        keys = np.array(list(self._boundaries), int)
        near: list[Any] = sorted(keys[self._regions.query(area, "intersects")].tolist())
        lines: dict[int, list[Any]] = {pk: list(lineage(pk, self._parents)) for pk in near}
        return {pk: (self._boundaries[pk], tuple(line[::-1])) for pk, line in lines.items()}

    def units_in(self, area: shapely.Geometry) -> set[int]:
        keys = np.array(list(self.units), int)
        found = keys[self._spots.query(area, "intersects")].tolist()
        return {pk for pk in found if not self.units[pk].site_zone}  # no study has those indoors

    def share(self, region: int, area: shapely.Geometry) -> float:
        extent = self._extent(region)
        return round(float(extent.intersection(area).area / extent.area), 6)

    def _find_extent(self, region: int) -> shapely.Geometry:
        if region in self._boundaries:
            return self._boundaries[region]
        return shapely.union_all([self._extent(child) for child in self._children[region]])


def _fresh_tallies() -> list[Tally]:
    """Where studies overlap, the one stored last counts the people."""
    land, earlier = _Map(), {tally.inputs: tally for tally in present_tallies()}
    surveys = list(Survey.objects.order_by("pk"))
    areas = [shapely.from_wkb(bytes(survey.area)) for survey in surveys]
    shapely.prepare(areas)
    tree, tallies = shapely.STRtree(areas), []
    for n, (survey, area) in enumerate(zip(surveys, areas, strict=True)):
        ceded = [areas[later] for later in sorted(tree.query(area, "intersects")) if later > n]
        own = area.difference(shapely.union_all(ceded)) if ceded else area
        if own.area > 1e-9 * area.area:
            tallies.append(_tally(survey, own, ceded, land, earlier))
    return tallies


def _tally(
    survey: Survey,
    area: shapely.Geometry,
    ceded: Sequence[shapely.Geometry],
    land: _Map,
    earlier: dict[str, Tally],
) -> Tally:
    sirens = {n: siren for n, siren in enumerate(survey.sirens) if siren["unit"] in land.units}
    units, outlines = [siren["unit"] for siren in sirens.values()], land.outlines(area)
    facts = survey.cells_id, list(sirens), [line for _, line in outlines.values()], len(ceded)
    shapes = shapely.to_wkb([area, *ceded, *(boundary for boundary, _ in outlines.values())])
    inputs = hashlib.sha256(repr(facts).encode() + b"".join(shapes)).hexdigest()
    tally = Tally(survey=survey, study=survey.name, inputs=inputs, units=units)
    if same := earlier.get(inputs):
        tally.table_id, tally.covered = same.table_id, same.covered
    else:
        data = bytes(Arrays.objects.get(pk=survey.cells_id).data)
        table = make_table(parse_audiences(data, survey.name), list(sirens), outlines, ceded)
        tally.table_id = store_arrays(table.dump())
        tally.covered = float(table.people[table.heard_count > 0].sum())
    regions = sorted({pk for _, line in outlines.values() for pk in line})
    tally.shares = [[pk, land.share(pk, area)] for pk in regions]
    changed = {s["unit"] for s in sirens.values() if _has_changed(land.units[s["unit"]], s)}
    tally.stale = sorted(changed | land.units_in(area).difference(units))
    return tally


def _has_changed(unit: Unit, siren: dict[str, Any]) -> bool:
    """A list without models says nothing against the one that was assessed."""
    same_models = "", siren["model"].casefold(), siren["unit_model"].casefold()
    return has_moved(unit, siren) or unit.model.casefold() not in same_models


def _replace(fresh: list[Tally]) -> None:
    def content(tally: Tally) -> str:
        return repr((tally.survey_id, tally.inputs, tally.units, tally.stale, tally.shares))

    old, new = {content(t): t for t in present_tallies()}, {content(t): t for t in fresh}
    with transaction.atomic():
        now = timezone.now()
        for key in old.keys() - new.keys():
            Tally.objects.filter(pk=old[key].pk).update(until=now)
        for tally in fresh:
            tally.since = now
        Tally.objects.bulk_create(tally for key, tally in new.items() if key not in old)
        Survey.objects.update(counted=True)
    unused = Arrays.objects.exclude(pk__in=Survey.objects.values("cells"))
    unused.exclude(pk__in=Tally.objects.values("table")).only("pk").delete()
