"""The metric grid that all layers of a study share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Geod, Transformer

from gis_data.errors import InputError

MAX_CELLS = 60_000_000
BURN_BATCH = 20_000
POLYGON_TYPES = shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON

Bounds = tuple[float, float, float, float]
Window = tuple[slice, slice]
Raster = NDArray[np.float32]
Mask = NDArray[np.bool_]


def utm_crs(longitude: float, latitude: float) -> CRS:
    zone = int((longitude + 180) % 360 // 6) + 1
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


@cache
def _to_degrees(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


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

    def degrees(self, x_m: float, y_m: float) -> tuple[float, float]:
        """Longitude and latitude, to a centimetre."""
        longitude, latitude = _to_degrees(self.crs).transform(x_m, y_m)
        return round(longitude, 7), round(latitude, 7)

    def all_degrees(
        self, x_m: NDArray[np.float64], y_m: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        longitudes, latitudes = _to_degrees(self.crs).transform(x_m, y_m)
        return np.asarray(longitudes), np.asarray(latitudes)

    def north_bearing_deg(self, x_m: float, y_m: float) -> float:
        """The true bearing of the grid's north, which is up to 3° off."""
        ends = *self.degrees(x_m, y_m), *self.degrees(x_m, y_m + 100)
        return float(Geod(ellps="WGS84").inv(*ends)[0])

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
        shapes: Sequence[Any] | NDArray[np.object_],
        values: Sequence[float] | NDArray[np.number],
        into: NDArray[Any],
        touched: bool = False,
    ) -> None:
        """Write each shape's value into the cells whose centre it holds, or that it touches."""
        for start in range(0, len(shapes), BURN_BATCH):
            batch = slice(start, start + BURN_BATCH)
            pairs = zip(_as_geojson(shapes[batch]), values[batch], strict=True)
            rasterio.features.rasterize(
                pairs, out=into, transform=self.transform, all_touched=touched
            )

    def mask(self, shape: shapely.Geometry) -> Mask:
        inside = np.zeros(self.shape, np.uint8)
        self.burn([shape], [1], inside)
        return inside.view(np.bool_)


def _as_geojson(shapes: Sequence[Any] | NDArray[np.object_]) -> list[Any]:
    """Polygons are converted all at once, which is much faster than one by one."""
    if not np.isin(shapely.get_type_id(shapes), POLYGON_TYPES).all():
        return list(shapes)
    kind, corners, levels = shapely.to_ragged_array(shapes, include_z=False, include_m=False)
    # Tuples, since a million small lists would keep the garbage collector busy.
    parts: list[Any] = list(zip(*corners.T.tolist(), strict=True))
    for starts in levels:
        parts = [tuple(parts[start:stop]) for start, stop in pairwise(starts.tolist())]
    name = "Polygon" if kind == shapely.GeometryType.POLYGON else "MultiPolygon"
    return [{"type": name, "coordinates": part} for part in parts]
