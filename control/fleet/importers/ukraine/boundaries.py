"""Boundaries that have names and no codes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from control.fleet.importers.common import as_area, cells
from control.fleet.importers.ukraine.codes import Label, Level
from control.fleet.models import NAME_LENGTH
from control.fleet.names import Kind, hromada_kind, plain_name
from gis_data import InputError
from gis_data.columns import find_column

NAME_COLUMNS = {
    Level.OBLAST: ("region", "oblast", "область"),
    Level.RAION: ("rayon", "raion", "район"),
    Level.HROMADA: ("hromada", "громада"),
}
UKRAINE = shapely.box(21, 43, 41.5, 53.5)


@dataclass(eq=False)
class Boundary:
    level: Level
    label: Label
    area: shapely.Geometry
    where: str
    code: str = ""  # once matched, or made up

    @property
    def name(self) -> str:
        return self.label[self.level]

    @cached_property
    def plain(self) -> str:
        return plain_name(self.name)

    @cached_property
    def kind(self) -> Kind | None:
        return hromada_kind(self.name)


def level_of(frame: pd.DataFrame) -> Level | None:
    """The lowest level that a file names."""
    return max(
        (lv for lv, names in NAME_COLUMNS.items() if find_column(frame, *names)), default=None
    )


def read_boundaries(frame: gpd.GeoDataFrame, level: Level, path: Path) -> list[Boundary]:
    columns = []
    for each, names in NAME_COLUMNS.items():
        column = find_column(frame, *names) or names[0]
        columns.append(cells(frame, column, path, length=NAME_LENGTH, required=each == level))
    boundaries = []
    for row, geometry, *label in zip(frame.index, frame.geometry, *columns, strict=True):
        where = f"{path}, row {row}"
        area = as_area(geometry, where)
        if area is None:
            raise InputError(f"{where}: {label[level]!r} has no boundary")
        if not UKRAINE.contains(area):
            raise InputError(
                f"{where}: {label[level]!r} is not in Ukraine; is the coordinate system right?"
            )
        boundaries.append(Boundary(level, (label[0], label[1], label[2]), area, where))
    return boundaries


def refuse_repeats(boundaries: Sequence[Boundary]) -> None:
    """Two boundaries for one place would each be left without a code, and be stored twice."""
    for level in Level:
        own = [boundary for boundary in boundaries if boundary.level == level]
        areas = [boundary.area for boundary in own]
        for first, second in enumerate(same_areas(areas, areas)):
            if other := next((own[n] for n in second if n < first), None):
                raise InputError(f"{own[first].where}: its area is that of {other.where} too")


def same_areas(
    areas: Sequence[shapely.Geometry], others: Sequence[shapely.Geometry]
) -> list[list[int]]:
    """For each area, the others that share four fifths of it and of themselves."""
    tree = shapely.STRtree(others)
    return [
        [
            int(n)
            for n in tree.query(area.point_on_surface())
            if area is others[n]
            or (
                min(area.area, others[n].area) > (most := 0.8 * max(area.area, others[n].area))
                and area.intersection(others[n]).area > most
            )
        ]
        for area in areas
    ]


class Atlas:
    """Says which of some coded areas holds most of another."""

    def __init__(self, areas: Sequence[tuple[str, shapely.Geometry]]) -> None:
        self._codes = [code for code, _ in areas]
        self._tree = shapely.STRtree([area for _, area in areas])

    def holder(self, area: shapely.Geometry) -> str | None:
        near = self._tree.query(area)
        shares = shapely.area(shapely.intersection(self._tree.geometries[near], area)) / area.area
        totals = Counter[str]()
        for n, share in zip(near, shares, strict=True):
            totals[self._codes[n]] += round(share * 10_000)
        return next((code for code, total in totals.most_common(1) if total > 5_000), None)

    def beside(self, area: shapely.Geometry) -> set[str]:
        return {self._codes[n] for n in self._tree.query(area, "intersects")}
