"""The features of one layer of a study, gathered from its files into the study's CRS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from gis_data.errors import InputError
from gis_data.notes import Note, Notes
from gis_data.table import find_column, numbers, require_column, texts
from gis_data.vector import WGS84, read_vector

Shapes = NDArray[np.object_]

YES = {"yes", "y", "true", "1", "1.0", "+", "так"}
NO = {"no", "n", "false", "0", "0.0", "-", "ні"}


@dataclass(frozen=True)
class Layer:
    frames: dict[Path, gpd.GeoDataFrame]

    @classmethod
    def read(cls, paths: Sequence[Path], notes: Notes) -> "Layer":
        frames = {}
        for path in paths:
            frame = read_vector(path)
            blank = frame.geometry.isna() | frame.geometry.is_empty
            if blank.all():
                raise InputError(f"{path}: the file holds nothing with a position")
            if blank.any():
                notes.warnings.append(
                    Note.of(
                        "{file}: left out {count:,} rows with no position, first row {row}.",
                        file=path.name,
                        count=int(blank.sum()),
                        row=frame.index[blank][0],
                    )
                )
            frames[path] = frame[~blank]
        return cls(frames)

    def to_crs(self, crs: CRS) -> "Layer":
        frames = {path: frame.to_crs(crs) for path, frame in self.frames.items()}
        for path, frame in frames.items():
            for row in frame.index[~np.isfinite(frame.bounds).all(axis=1)][:1]:
                raise InputError(f"{path}, row {row}: it lies far from the rest of the study")
        return Layer(frames)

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
        self, named: str | None, usual: Sequence[str], low: float = 0, high: float = math.inf
    ) -> NDArray[np.float64]:
        """The column that the study names, or else one with a usual name; NaN where empty."""
        parts = []
        for path, frame in self.frames.items():
            column = require_column(frame, named, path) if named else find_column(frame, *usual)
            missing = np.full(len(frame), np.nan)
            parts.append(numbers(frame, column, path, low, high) if column else missing)
        return np.concatenate(parts)

    def required_numbers(
        self, named: str | None, usual: Sequence[str], low: float = 0, high: float = math.inf
    ) -> NDArray[np.float64]:
        """As `numbers`, for a layer that is of no use without them."""
        column = named or next((name for name in usual if self.has(name)), usual[0])
        values = self.numbers(column, (), low, high)
        if np.isnan(values).all():
            raise InputError(f"{self.name}: the column '{column}' is empty")
        return values

    def texts(self, *usual: str) -> list[str]:
        return [cell for f in self.frames.values() for cell in texts(f, find_column(f, *usual))]

    def answers(self, *usual: str, default: bool) -> list[bool]:
        """A column of yes or no."""
        cells = [cell.casefold() for cell in self.texts(*usual)]
        for cell, row in zip(cells, self.rows, strict=True):
            if cell and cell not in YES | NO:
                raise InputError(f"{row}: {usual[0]} '{cell:.60}' is neither yes nor no")
        return [cell in YES if cell else default for cell in cells]
