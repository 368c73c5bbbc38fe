"""The features of one layer of a study, gathered from its files into the study's CRS."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from gis_data.cells import numbers, texts
from gis_data.columns import FEET, find_column, require_column, words
from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import Note, Notes, some
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.strays import require_one_order
from gis_data.vector import read_vector

Shapes = NDArray[np.object_]

YES = {"yes", "y", "true", "1", "1.0", "+", "так"}
NO = {"no", "n", "false", "0", "0.0", "-", "ні"}


@dataclass(frozen=True)
class Layer:
    frames: dict[Path, gpd.GeoDataFrame]
    options: ReadOptions = NO_OPTIONS

    @classmethod
    def read(cls, paths: Sequence[Path], options: ReadOptions, notes: Notes) -> "Layer":
        frames = {}
        for path in paths:
            frame = read_vector(path, options, notes)
            blank = frame.geometry.isna() | frame.geometry.is_empty
            if blank.all():
                raise InputError(f"{path}: the file holds nothing with a position")
            require_one_order(frame, path)
            _doubt_unit(frame, path, options, notes)
            if options.purpose in ("sirens", "sites", "gateways"):
                _doubt_multipoints(frame, path, notes)
            if blank.any():
                notes.warnings.append(
                    Note.of(
                        "{file}: left out {count:,} rows with no position, first row {row}.",
                        file=path.name,
                        count=int(blank.sum()),
                        row=frame.index[blank][0],
                    )
                )
            frames[path] = _without_repeats(frame[~blank], path, options, notes)
        return cls(frames, options)

    def without(self, strays: dict[Path, list[int]], notes: Notes) -> "Layer":
        for path, rows in strays.items():
            if rows:
                notes.warnings.append(
                    Note.of(
                        "{file}: left out these rows, which lie far from all the others: {rows}.",
                        file=path.name,
                        rows=some([str(row) for row in rows]),
                    )
                )
        frames = {path: frame.drop(strays.get(path, [])) for path, frame in self.frames.items()}
        return Layer(frames, self.options)

    def to_crs(self, crs: CRS) -> "Layer":
        frames = {path: frame.to_crs(crs) for path, frame in self.frames.items()}
        for path, frame in frames.items():
            for row in frame.index[~np.isfinite(frame.bounds).all(axis=1)][:1]:
                raise InputError(f"{path}, row {row}: it lies far from the rest of the study")
        return Layer(frames, self.options)

    @property
    def name(self) -> str:
        return ", ".join(path.name for path in self.frames)

    @cached_property
    def shapes(self) -> Shapes:
        """Every feature's geometry, repaired where it crosses itself."""
        shapes: Shapes = np.concatenate([f.geometry.to_numpy() for f in self.frames.values()])
        broken = ~shapely.is_valid(shapes)
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
        return shapes

    @cached_property
    def points(self) -> NDArray[np.float64]:
        """One x, y on each feature."""
        return np.asarray(shapely.get_coordinates(shapely.point_on_surface(self.shapes)))

    @cached_property
    def rows(self) -> list[str]:
        """Where each feature stands in its file, for messages."""
        return [f"{path}, row {row}" for path, frame in self.frames.items() for row in frame.index]

    @cached_property
    def short_rows(self) -> list[str]:
        """The same without folders, for results that are handed on."""
        return [
            Note.of("{file}, row {row}", file=path.name, row=row)
            for path, frame in self.frames.items()
            for row in frame.index
        ]

    @cached_property
    def labels(self) -> list[str]:
        """Each feature's name, or else its row."""
        return [name or row for name, row in zip(self.texts("name"), self.short_rows, strict=True)]

    def middle(self) -> tuple[float, float]:
        """Longitude and latitude of a feature in the midst of the others."""
        frame = next(iter(self.frames.values()))
        corners = shapely.bounds(frame.geometry.to_numpy())[:, :2]
        nearest = np.abs(corners - np.median(corners, axis=0)).sum(axis=1).argmin()
        point = shapely.centroid(frame.geometry.iloc[[nearest]].to_crs(WGS84).iloc[0])
        return point.x, point.y

    def has(self, column: str) -> bool:
        return any(find_column(frame, column) for frame in self.frames.values())

    def numbers(
        self,
        named: str | None,
        usual: Sequence[str],
        low: float = 0,
        high: float = math.inf,
        unit: str = "",
    ) -> NDArray[np.float64]:
        """The column that the study names, or else one with a usual name; NaN where empty."""
        parts = []
        for path, frame in self.frames.items():
            column = require_column(frame, named, path) if named else find_column(frame, *usual)
            missing = np.full(len(frame), np.nan)
            stated = self.options.unit
            parts.append(
                numbers(frame, column, path, low, high, unit, stated) if column else missing
            )
        return np.concatenate(parts)

    def required_numbers(
        self,
        named: str | None,
        usual: Sequence[str],
        low: float = 0,
        high: float = math.inf,
        unit: str = "",
    ) -> NDArray[np.float64]:
        """As `numbers`, for a layer that is of no use without them."""
        for path, frame in self.frames.items():
            if not (named or find_column(frame, *usual)):
                require_column(frame, usual[0], path)
        values = self.numbers(named, usual, low, high, unit)
        if np.isnan(values).all():
            column = find_column(frame, *([named] if named else usual))
            raise InputError(f"{self.name}: the column '{column}' is empty")
        return values

    def texts(self, *usual: str) -> list[str]:
        """Each on one line, with no control characters."""
        cells = (cell for f in self.frames.values() for cell in texts(f, find_column(f, *usual)))
        return [
            re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", cell).strip() for cell in cells
        ]

    def answers(self, *usual: str, default: bool) -> list[bool]:
        """A column of yes or no."""
        cells = [cell.casefold() for cell in self.texts(*usual)]
        for cell, row in zip(cells, self.rows, strict=True):
            if cell and cell not in YES | NO:
                raise InputError(f"{row}: {usual[0]} '{cell:.60}' is neither yes nor no")
        return [cell in YES if cell else default for cell in cells]


def _doubt_multipoints(frame: gpd.GeoDataFrame, path: Path, notes: Notes) -> None:
    several = (frame.geom_type == "MultiPoint") & (frame.count_geometries() > 1)
    if several.any():
        notes.warnings.append(
            Note.of(
                "{file}: these rows have several points, of which only one is used: {rows}.",
                file=path.name,
                rows=some([str(row) for row in frame.index[several]]),
            )
        )


def _doubt_unit(frame: gpd.GeoDataFrame, path: Path, options: ReadOptions, notes: Notes) -> None:
    """Where positions are in feet, heights are as often in feet as in metres."""
    if options.purpose not in ("terrain", "buildings") or options.unit:
        return
    in_feet = frame.crs.is_projected and frame.crs.axis_info[0].unit_conversion_factor < 0.5
    if not in_feet:
        return
    column = options.column or find_column(frame, "height", "elevation", "elev", "z", "contour")
    if column and ({"m", "м"} | FEET) & set(words(column)):
        return
    if options.purpose == "terrain":
        raise InputError(
            f'{path}: its positions are in feet; give its heights as unit = "ft" or "m"'
        )
    if column:  # buildings that are too tall err on the quiet side
        notes.warnings.append(
            Note.of(
                "{file}: its positions are in feet, but {column} is taken as metres; "
                "`unit` settles it.",
                file=path.name,
                column=column,
            )
        )


def _without_repeats(
    frame: gpd.GeoDataFrame, path: Path, options: ReadOptions, notes: Notes
) -> gpd.GeoDataFrame:
    """Drop each row that repeats an earlier one in shape and in every cell."""
    alike = frame[frame.bounds.duplicated(keep=False)]
    repeats = alike.index[alike.to_wkb(hex=True).map(repr).duplicated()] if len(alike) else []
    if not len(repeats):
        return frame
    # Two households of one size can share an address.
    kept = options.purpose == "population" and not shapely.area(alike.geometry.to_numpy()).any()
    notes.warnings.append(
        Note.of(
            "{file}: these rows repeat earlier ones, and are counted too: {rows}."
            if kept
            else "{file}: left out these rows, which repeat earlier ones: {rows}.",
            file=path.name,
            rows=some([str(row) for row in repeats]),
        )
    )
    return frame if kept else frame.drop(repeats)
