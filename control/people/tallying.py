"""From a study's cells and the regions' boundaries to a table."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from scipy import sparse

from control.fleet.importers.addresses import METRES_PER_DEGREE
from control.people.audiences import Audiences
from control.people.table import Floats, Indices, Table
from gis_data.partition import Partition

SQUARE_M = 500

# A region's boundary, and the keys of that region and its ancestors, from the root down.
Outline = tuple[shapely.Geometry, tuple[int, ...]]


def make_table(
    audiences: Audiences,
    sirens: Sequence[int],
    outlines: Mapping[int, Outline],
    ceded: Sequence[shapely.Geometry],
) -> Table:
    """Of these sirens only, and without the people in `ceded`, whom later studies count."""
    own = np.ones(len(audiences.people), np.bool_)
    for area in ceded:
        own &= ~shapely.intersects_xy(area, audiences.lon, audiences.lat)
    own &= audiences.people > 0
    lon, lat, people = audiences.lon[own], audiences.lat[own], audiences.people[own]
    zone, zone_regions = _zones(lon, lat, outlines)
    square, audience = _squares(lon, lat), audiences.audience[own]
    first, group = _distinct(_distinct(square, zone)[1], audience)
    total = np.bincount(group, people).astype(np.float64)
    hears = sparse.csr_array(
        (np.ones(len(audiences.heard), np.bool_), tuple(audiences.heard.T)),
        shape=(len(audiences.people), len(audiences.sirens)),
    )[audience[first]][:, list(sirens)]
    return Table(
        people=total,
        lon=(np.bincount(group, people * lon) / total).astype(np.float32),
        lat=(np.bincount(group, people * lat) / total).astype(np.float32),
        square=square[first],
        zone=zone[first],
        heard_count=np.diff(hears.indptr).astype(np.int32),
        heard_unit=hears.indices.astype(np.int32),
        zone_regions=zone_regions,
    )


def _zones(lon: Floats, lat: Floats, outlines: Mapping[int, Outline]) -> tuple[Indices, Indices]:
    """As with units, people on a border belong to both sides, and to all their ancestors."""
    cells = Partition(len(lon))
    lines: list[tuple[int, ...]] = []
    northward = np.argsort(lat)
    sorted_lat = lat[northward]
    for boundary, line in outlines.values():
        west, south, east, north = boundary.bounds
        near = northward[sorted_lat.searchsorted(south) : sorted_lat.searchsorted(north, "right")]
        near = near[(lon[near] >= west) & (lon[near] <= east)]
        cells.mark(near[shapely.intersects_xy(boundary, lon[near], lat[near])], len(lines))
        lines.append(line)
    zone, marks = cells.classes()
    rows = {(z, -depth, pk) for z, mark in marks.tolist() for depth, pk in enumerate(lines[mark])}
    return zone, np.array([(z, pk) for z, _, pk in sorted(rows)], np.int64).reshape(-1, 2)


def _squares(lon: Floats, lat: Floats) -> Indices:
    step = SQUARE_M / METRES_PER_DEGREE
    row = np.floor(lat / step)
    column = np.floor(lon * np.cos(np.radians((row + 0.5) * step)) / step)
    return _distinct(row.astype(np.int64), column.astype(np.int64))[1]


def _distinct(major: Indices, minor: Indices) -> tuple[Indices, Indices]:
    """Where each distinct pair first stands, and each item's number among the pairs."""
    keys = (major.astype(np.int64) << 32) + minor
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return first, number.astype(np.int32)
