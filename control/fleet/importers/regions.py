"""The region tree: checked, and stored with the units that stand in each region."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from django.db import transaction

from control.fleet.importers import membership
from control.fleet.importers.common import (
    Draft,
    Imported,
    as_area,
    cells,
    one_import_at_a_time,
    require_unique,
    some,
)
from control.fleet.importers.sources import read_sources
from control.fleet.importers.ukraine.report import Report
from control.fleet.importers.ukraine.succession import follow_stored
from control.fleet.importers.ukraine.tree import build_tree
from control.fleet.models import CODE_LENGTH, NAME_LENGTH, Region
from control.logbook.models import record
from gis_data import InputError
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS, ReadOptions

MAX_DEPTH = 16
OUTLINE_DETAIL = 1000  # an outline is true to this fraction of the region's size


@dataclass
class ImportedRegions(Imported):
    passed_over: list[str] = field(default_factory=list)  # files
    katottg: Report | None = None


def import_regions(*paths: Path, actor: str, options: ReadOptions = NO_OPTIONS) -> ImportedRegions:
    """Import these files and folders together, or else nothing."""
    notes = Notes()
    sources = read_sources(paths, replace(options, purpose="regions"), notes)
    listed = [draft for path, frame in sources.listed for draft in _drafts(frame, path)]
    ukraine: list[Draft] = []
    report = None
    if sources.boundaries:
        ukraine, report = build_tree(sources.boundaries, sources.codes, sources.join)
    with one_import_at_a_time():
        known, boundaries = membership.stored_parents(), membership.stored_boundaries()
        recoded = follow_stored(ukraine, boundaries, known, report) if report else {}
        known = {recoded.get(c, c): p and recoded.get(p, p) for c, p in known.items()}
        boundaries = {recoded.get(code, code): area for code, area in boundaries.items()}
        drafts = ukraine + listed
        parents = known | {draft.code: draft.parent for draft in drafts}
        _check_tree(parents, drafts)
        positions = membership.stored_positions()
        boundaries |= {draft.code: draft.boundary for draft in drafts}
        members = membership.find_membership(positions, boundaries, parents)
        regions = [new_region(draft.code, draft.name, draft.boundary) for draft in drafts]
        created = sum(draft.code not in known for draft in drafts)
        with transaction.atomic():
            for old, new in recoded.items():
                Region.objects.filter(code=old).update(code=new)
            store_regions(regions, parents)
            membership.store_membership(members)
            files = ", ".join(path.name for path in paths)
            record("regions-imported", actor, file=files, created=created, rows=len(drafts))
    if report and report.left_over:
        notes.warnings.append(f"Not in these files, but still regions: {some(report.left_over)}.")
    if lost := membership.outside(positions, members):
        notes.warnings.append(f"Units in no region cannot be sounded: {some(lost)}.")
    return ImportedRegions(
        created,
        len(drafts) - created,
        notes.warnings,
        passed_over=[str(path) for path in sources.passed_over],
        katottg=report,
    )


def _drafts(frame: gpd.GeoDataFrame, path: Path) -> list[Draft]:
    codes = cells(frame, "code", path, length=CODE_LENGTH)
    require_unique(frame.index, codes, "code", path)
    names = cells(frame, "name", path, length=NAME_LENGTH)
    parents = cells(frame, "parent", path, length=CODE_LENGTH, required=False)
    places = [f"{path}, row {row}" for row in frame.index]
    rows = zip(codes, names, parents, frame.geometry, places, strict=True)
    return [
        Draft(code, name, parent or None, as_area(geometry, where), where)
        for code, name, parent, geometry, where in rows
    ]


def new_region(code: str, name: str, boundary: shapely.Geometry | None, plan: str = "") -> Region:
    region = Region(code=code, name=name, plan=plan)
    if boundary is not None:
        west, south, east, north = boundary.bounds
        coarse = boundary.simplify(max(east - west, north - south) / OUTLINE_DETAIL)
        region.boundary = boundary.wkb
        region.outline = json.loads(shapely.to_geojson(shapely.transform(coarse, _to_a_metre)))
    return region


def store_regions(regions: list[Region], parents: Mapping[str, str | None]) -> None:
    levels = defaultdict(list)
    for region in regions:
        levels[len(list(membership.lineage(region.code, parents)))].append(region)
    for _, level in sorted(levels.items()):
        ids: dict[str | None, int] = dict(Region.objects.values_list("code", "pk"))
        for region in level:
            region.parent_id = ids.get(parents[region.code])
        Region.objects.bulk_create(
            level,
            update_conflicts=True,
            unique_fields=["code"],
            update_fields=["name", "parent", "boundary", "outline", "plan"],
        )


def _to_a_metre(degrees: np.ndarray) -> np.ndarray:
    return degrees.round(5)


def _check_tree(parents: Mapping[str, str | None], drafts: Sequence[Draft]) -> None:
    places: dict[str, str] = {}
    for draft in drafts:
        if draft.code in places:
            raise InputError(f"{draft.where}: code {draft.code!r} is in {places[draft.code]} too")
        places[draft.code] = draft.where
        if draft.parent is not None and draft.parent not in parents:
            raise InputError(f"{draft.where}: the parent {draft.parent!r} is not a region")
    for code in [*places, *parents]:
        line = list(islice(membership.lineage(code, parents), MAX_DEPTH + 1))
        if len(line) > MAX_DEPTH:
            where = next(places[link] for link in line if link in places)
            looped = len(set(line)) < len(line)
            cause = "form a loop" if looped else f"go more than {MAX_DEPTH} levels deep"
            raise InputError(f"{where}: the parents of {code!r} {cause}")
