"""The region tree, from a file with the columns code, name, parent and geometry."""

import json
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

import numpy as np
import shapely
from django.db import transaction

from control.fleet.importers import membership
from control.fleet.importers.common import (
    Imported,
    cells,
    one_import_at_a_time,
    read_rows,
    require_unique,
    some,
)
from control.fleet.models import CODE_LENGTH, NAME_LENGTH, Region
from control.logbook.models import record
from gis_data import InputError

MAX_DEPTH = 16
OUTLINE_DETAIL = 1000  # an outline is true to this fraction of the region's size


def import_regions(path: Path, *, actor: str) -> Imported:
    frame = read_rows(path)
    codes = cells(frame, "code", path, length=CODE_LENGTH)
    require_unique(frame.index, codes, "code", path)
    names = cells(frame, "name", path, length=NAME_LENGTH)
    parent_codes = cells(frame, "parent", path, length=CODE_LENGTH, required=False)
    rows = dict(zip(codes, frame.index, strict=True))
    boundaries = {
        code: as_area(geometry, f"{path}, row {rows[code]}")
        for code, geometry in zip(codes, frame.geometry, strict=True)
    }
    regions = [new_region(c, name, boundaries[c]) for c, name in zip(codes, names, strict=True)]
    with one_import_at_a_time():
        known = membership.stored_parents()
        parents = known | {c: p or None for c, p in zip(codes, parent_codes, strict=True)}
        _check_tree(parents, rows, path)
        positions = membership.stored_positions()
        all_boundaries = membership.stored_boundaries() | boundaries
        members = membership.find_membership(positions, all_boundaries, parents)
        created = len(rows.keys() - known)
        with transaction.atomic():
            store_regions(regions, parents)
            membership.store_membership(members)
            record("regions-imported", actor, file=path.name, created=created, rows=len(rows))
    result = Imported(created, len(rows) - created)
    if lost := membership.outside(positions, members):
        result.warnings.append(f"Units in no region cannot be sounded: {some(lost)}.")
    return result


def as_area(geometry: shapely.Geometry | None, where: str) -> shapely.Geometry | None:
    if geometry is None or geometry.is_empty:
        return None
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{where}: the coordinates are not on the globe")
    parts = shapely.get_parts(shapely.make_valid(shapely.force_2d(geometry)))
    area = shapely.union_all([part for part in parts if part.area > 0])
    if area.is_empty:
        raise InputError(
            f"{where}: a region must be an area, and this {geometry.geom_type} is none"
        )
    return area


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
            update_fields=["name", "parent", "boundary", "outline", "plan", "changed_at"],
        )


def _to_a_metre(degrees: np.ndarray) -> np.ndarray:
    return degrees.round(5)


def _check_tree(parents: Mapping[str, str | None], rows: Mapping[str, int], path: Path) -> None:
    for code, row in rows.items():
        if parents[code] is not None and parents[code] not in parents:
            raise InputError(f"{path}, row {row}: the parent {parents[code]!r} is not a region")
    for code in [*rows, *parents]:
        line = list(islice(membership.lineage(code, parents), MAX_DEPTH + 1))
        if len(line) > MAX_DEPTH:
            row = next(rows[link] for link in line if link in rows)
            looped = len(set(line)) < len(line)
            cause = "form a loop" if looped else f"go more than {MAX_DEPTH} levels deep"
            raise InputError(f"{path}, row {row}: the parents of {code!r} {cause}")
