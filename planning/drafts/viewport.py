"""What a browser's map shows: a box in Web Mercator, and the grid's cell under each pixel."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from gis_data.grid import Bounds, Grid, Raster

MERCATOR = "EPSG:3857"
KNOTS = 17  # projected exactly along each side; pixels between them are interpolated


@cache
def _from_mercator(crs: CRS) -> Transformer:
    return Transformer.from_crs(MERCATOR, crs, always_xy=True)


@dataclass(frozen=True)
class Viewport:
    grid: Grid
    box: Bounds
    width: int
    height: int

    @cached_property
    def position(self) -> tuple[Raster, Raster]:
        """Each pixel's row and column on the grid, with their fractions."""
        west, south, east, north = self.box
        knots = np.meshgrid(np.linspace(west, east, KNOTS), np.linspace(north, south, KNOTS))
        x_m, y_m = np.nan_to_num(_from_mercator(self.grid.crs).transform(*knots), posinf=1e9)
        down, across = _weights(self.height), _weights(self.width).T
        rows, columns = (
            down @ (m / self.grid.cell_m).astype(np.float32) @ across
            for m in (self.grid.north_m - y_m, x_m - self.grid.west_m)
        )
        return rows, columns

    @cached_property
    def on_grid(self) -> NDArray[np.bool_]:
        (rows, columns), shape = self.position, self.grid.shape
        return (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])

    @cached_property
    def cells(self) -> NDArray[np.int32]:
        """Numbers into a flattened raster; 0 off the grid."""
        rows, columns = (part.astype(np.int32) for part in self.position)
        return np.asarray((rows * self.grid.shape[1] + columns) * self.on_grid)

    @property
    def cells_a_pixel(self) -> float:
        return (self.grid_box[2] - self.grid_box[0]) / self.grid.cell_m / self.width

    @cached_property
    def grid_box(self) -> Bounds:
        return _from_mercator(self.grid.crs).transform_bounds(*self.box)

    def pixels(self, points_m: NDArray[np.float64]) -> NDArray[np.float64]:
        x_m, y_m = points_m.T
        x, y = _from_mercator(self.grid.crs).transform(x_m, y_m, direction="INVERSE")
        west, south, east, north = self.box
        across, down = (x - west) / (east - west), (north - y) / (north - south)
        return np.column_stack([across * self.width, down * self.height])


def _weights(pixels: int) -> Raster:
    centres = (np.arange(pixels) + 0.5) * (KNOTS - 1) / pixels
    return np.maximum(0, 1 - abs(centres[:, None] - np.arange(KNOTS))).astype(np.float32)
