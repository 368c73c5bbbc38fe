"""The metric grid that all layers of a study share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer

from gis_data.errors import InputError

MAX_CELLS = 60_000_000

Bounds = tuple[float, float, float, float]
Window = tuple[slice, slice]
Raster = NDArray[np.float32]
Mask = NDArray[np.bool_]


def utm_crs(longitude: float, latitude: float) -> CRS:
    zone = int((longitude + 180) % 360 // 6) + 1
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


@dataclass(frozen=True)
class Grid:
    """Square cells in rows from north to south."""

    crs: CRS
    west_m: float
    north_m: float
    cell_m: float
    shape: tuple[int, int]

    @classmethod
    def covering(cls, bounds: Bounds, cell_m: float, crs: CRS) -> "Grid":
        west, south = (math.floor(edge / cell_m) for edge in bounds[:2])
        east, north = (math.ceil(edge / cell_m) for edge in bounds[2:])
        rows, columns = max(1, north - south), max(1, east - west)
        if rows * columns > MAX_CELLS:
            enough_m = math.ceil(1.01 * cell_m * math.sqrt(rows * columns / MAX_CELLS))
            raise InputError(
                f"cell_m = {cell_m:g} makes {rows * columns:,} cells over "
                f"{columns * cell_m / 1000:,.1f} by {rows * cell_m / 1000:,.1f} km, and the limit "
                f"is {MAX_CELLS:,}; use cell_m = {enough_m} or more, or a smaller area"
            )
        return cls(crs, west * cell_m, north * cell_m, cell_m, (rows, columns))

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_m, 0, self.west_m, 0, -self.cell_m, self.north_m)

    @property
    def bounds(self) -> Bounds:
        height_m, width_m = (cells * self.cell_m for cells in self.shape)
        return self.west_m, self.north_m - height_m, self.west_m + width_m, self.north_m

    @property
    def cell_km2(self) -> float:
        return self.cell_m**2 / 1e6

    def cells(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows and columns of these points; a point off the grid gets the nearest cell."""
        rows = np.clip((self.north_m - np.asarray(y_m)) // self.cell_m, 0, self.shape[0] - 1)
        columns = np.clip((np.asarray(x_m) - self.west_m) // self.cell_m, 0, self.shape[1] - 1)
        return rows.astype(np.intp), columns.astype(np.intp)

    def centres(
        self, rows: ArrayLike, columns: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        x_m = self.west_m + (np.asarray(columns, np.float64) + 0.5) * self.cell_m
        return x_m, self.north_m - (np.asarray(rows, np.float64) + 0.5) * self.cell_m

    def axes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Every cell's centre, as a row of x and a column of y that broadcast together."""
        return self.centres(np.arange(self.shape[0])[:, None], np.arange(self.shape[1])[None, :])

    @cached_property
    def _to_degrees(self) -> Transformer:
        return Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)

    def degrees(self, x_m: float, y_m: float) -> tuple[float, float]:
        """Longitude and latitude, to a centimetre."""
        longitude, latitude = self._to_degrees.transform(x_m, y_m)
        return round(longitude, 7), round(latitude, 7)

    def around(self, x_m: float, y_m: float, radius_m: float) -> Window:
        reach = math.ceil(radius_m / self.cell_m)
        rows, columns = (
            slice(max(0, int(middle) - reach), min(size, int(middle) + reach + 1))
            for middle, size in zip(self.cells(x_m, y_m), self.shape, strict=True)
        )
        return rows, columns

    def crop(self, window: Window) -> "Grid":
        rows, columns = window
        return replace(
            self,
            west_m=self.west_m + columns.start * self.cell_m,
            north_m=self.north_m - rows.start * self.cell_m,
            shape=(rows.stop - rows.start, columns.stop - columns.start),
        )

    def burn(
        self,
        shapes: Iterable[Any],
        values: Iterable[float],
        into: NDArray[Any],
        touched: bool = False,
    ) -> None:
        """Write each shape's value into the cells whose centre it holds, or that it touches."""
        if pairs := list(zip(shapes, values, strict=True)):
            rasterio.features.rasterize(
                pairs, out=into, transform=self.transform, all_touched=touched
            )

    def mask(self, shape: shapely.Geometry) -> Mask:
        inside = np.zeros(self.shape, np.uint8)
        self.burn([shape], [1], inside)
        return inside.view(np.bool_)
