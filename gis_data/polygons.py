"""From cells back to polygons."""

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray

from gis_data.grid import Grid, Mask


def outlines(cells: Mask, grid: Grid) -> NDArray[np.object_]:
    """One polygon for each group of cells that share sides."""
    found = rasterio.features.shapes(cells.view(np.uint8), cells, transform=grid.transform)
    polygons = [shape["coordinates"] for shape, _ in found]
    rings = [ring for polygon in polygons for ring in polygon]
    corners = np.array([corner for ring in rings for corner in ring], float).reshape(-1, 2)
    # All at once, since a town's gaps run to tens of thousands.
    starts = tuple(np.cumsum([0, *map(len, parts)]) for parts in (rings, polygons))
    return np.asarray(shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, starts))
