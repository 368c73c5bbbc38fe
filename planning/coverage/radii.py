"""A footprint's effective radius: that of a circle, or a sector of one, with the same area."""

import math

import numpy as np
from numpy.typing import NDArray

from gis_data.grid import Mask, Raster
from planning.compiled import kernel

SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def effective_radii_m(
    listening: Mask, covered: Mask, east_m: Raster, north_m: Raster, cell_m: float, turn_deg: float
) -> tuple[float, dict[str, float | None]]:
    """Overall and by sector; None for a sector with no listener.

    Each ring counts by the covered share of its outdoor cells, so that buildings, and the edge of
    the area where it cuts a ring, do not shrink the circle.
    """
    counts = _count(listening.copy(), covered, east_m / cell_m, north_m / cell_m, turn_deg)
    sectors_m = {name: _radius_m(counts[n], cell_m) for n, name in enumerate(SECTORS)}
    return _radius_m(counts.sum(axis=0), cell_m) or 0, sectors_m


@kernel
def _count(
    listening: Mask, covered: Mask, east: Raster, north: Raster, turn_deg: float
) -> NDArray[np.int32]:
    """The cells not covered, and those covered, in each sector and ring."""
    rings = int(math.hypot(np.abs(east).max(), np.abs(north).max())) + 2
    counts = np.zeros((len(SECTORS), rings, 2), np.int32)
    # Turned by half a sector, the sectors are the octants, which comparisons tell apart.
    cos, sin = math.cos(math.radians(turn_deg + 22.5)), math.sin(math.radians(turn_deg + 22.5))
    for row in range(len(north)):
        for column in range(len(east)):
            x, y = east[column] * cos + north[row] * sin, north[row] * cos - east[column] * sin
            sector = 4 * (x < 0) + 2 * ((x < 0) != (y < 0))
            sector += (abs(x) > abs(y)) != ((x < 0) != (y < 0))
            ring = int(math.sqrt(x * x + y * y))
            counts[sector, ring, int(covered[row, column])] += listening[row, column]
    return counts


def _radius_m(counts: NDArray[np.int32], cell_m: float) -> float | None:
    cells = counts.sum(axis=1)
    known = np.flatnonzero(cells)
    if not len(known):
        return None
    ring = np.arange(known[-1] + 1)
    share = np.interp(ring, known, counts[known, 1] / cells[known])
    return float(cell_m * np.sqrt(share @ (2 * ring + 1)))
