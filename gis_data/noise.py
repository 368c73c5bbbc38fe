"""Measured noise on the grid."""

import numpy as np
from numpy.typing import NDArray

from gis_data.grid import Grid, Raster


def interpolate_readings(
    points: NDArray[np.float64], level_db: NDArray[np.float64], within_m: float, grid: Grid
) -> Raster:
    """Shepard's inverse-distance mean of the readings within reach. NaN where there is none."""
    # Of several readings in one cell the loudest counts: the signal must beat that one too.
    loudest_first = np.argsort(-level_db, kind="stable")
    cells = np.floor(points[loudest_first] / grid.cell_m)
    kept = loudest_first[np.unique(cells, axis=0, return_index=True)[1]]

    weights, sums = np.zeros(grid.shape, np.float32), np.zeros(grid.shape, np.float32)
    for (x_m, y_m), reading_db in zip(points[kept], level_db[kept], strict=True):
        window = grid.around(x_m, y_m, within_m + grid.cell_m)
        cell_x_m, cell_y_m = grid.crop(window).axes()
        distance_m = np.hypot(cell_x_m - x_m, cell_y_m - y_m)
        own_cell = np.maximum(abs(cell_x_m - x_m), abs(cell_y_m - y_m)) <= grid.cell_m / 2
        distance_m[own_cell] = 0.01
        weight = (np.maximum(0, within_m - distance_m) / (within_m * distance_m)) ** 2
        weights[window] += weight
        sums[window] += weight * reading_db
    return np.divide(sums, weights, out=np.full(grid.shape, np.nan, np.float32), where=weights > 0)
