"""Ground elevation on the grid."""

import numpy as np
import scipy  # loads its parts on first use, and most studies never interpolate
import shapely

from gis_data.errors import InputError
from gis_data.grid import Grid, Raster
from gis_data.layer import Layer

LOWEST_M, HIGHEST_M = -500, 9000  # on land; anything else marks a void


def interpolate_terrain(layer: Layer, height: str | None, grid: Grid) -> Raster:
    """Triangulate spot heights or contours. NaN outside them."""
    vertices, feature = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    usual = ("height", "elevation", "elev", "z")
    if height or any(map(layer.has, usual)) or np.isnan(vertices[:, 2]).all():
        vertices[:, 2] = layer.required_numbers(height, usual, LOWEST_M, HIGHEST_M)[feature]
    vertices = vertices[~np.isnan(vertices[:, 2])]
    # Qhull loses points that lie millions of metres from the origin.
    origin = np.array([grid.west_m, grid.north_m])
    try:
        surface = scipy.interpolate.LinearNDInterpolator(vertices[:, :2] - origin, vertices[:, 2])
    except scipy.spatial.QhullError:
        raise InputError(f"{layer.name}: terrain needs three points not in one line") from None
    x_m, y_m = grid.axes()
    return np.asarray(surface(x_m - origin[0], y_m - origin[1]), np.float32)


def bridge_voids(elevation_m: Raster) -> Raster:
    """Give each void its nearest known elevation, so that sound can be traced across it."""
    void = np.isnan(elevation_m)
    if not void.any():
        return elevation_m
    nearest = scipy.ndimage.distance_transform_edt(
        void, return_distances=False, return_indices=True
    )
    return np.asarray(elevation_m[tuple(nearest)])
