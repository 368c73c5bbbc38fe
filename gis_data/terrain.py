"""Ground elevation on the grid, from rasters or from spot heights and contours."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy  # loads its parts on first use, and most studies never interpolate
import shapely
from numpy.typing import NDArray

from gis_data.errors import InputError
from gis_data.grid import Grid, Raster
from gis_data.layer import Layer
from gis_data.notes import Note, Notes
from gis_data.options import METRES_IN, ReadOptions
from gis_data.tiles import Tile, open_tiles
from gis_data.tiles.mosaic import Mosaic, Positions, mosaics, positions
from gis_data.tiles.tile import HIGHEST_M, LOWEST_M, elsewhere_error
from gis_data.voids import bridge_voids, fill_small_voids, small_void_cells

HEIGHT_COLUMNS = ("height", "elevation", "elev", "z", "ele", "altitude", "alt", "contour")
MAX_POINTS = 500_000  # to triangulate; more are thinned
CLIFF_M = 50  # a coast has some ground lower than this
EDGE_LEAST_M, EDGE_MOST_M = 100, 500


def read_terrain(paths: Sequence[Path], grid: Grid, options: ReadOptions, notes: Notes) -> Raster:
    """The first file that has data at a place holds there. NaN is no data."""
    elevation_m = np.full(grid.shape, np.nan, np.float32)
    with open_tiles(paths, replace(options, purpose="terrain"), notes) as tiles:
        parts = mosaics(tiles)
        for mosaic in parts:
            _resample(mosaic, grid, elevation_m)
    if np.isnan(elevation_m).all():
        raise elsewhere_error(tiles[0], grid, "the terrain has no data in the study's area")
    if len(parts) > 1:
        # Tiles whose cells do not line up can leave a crack between them.
        crack_m = min(mosaic.first.cell_m for mosaic in parts)
        fill_small_voids(elevation_m, max(1, crack_m / grid.cell_m))
    return elevation_m


def _resample(mosaic: Mosaic, grid: Grid, into: Raster) -> None:
    tile, block = mosaic.first, mosaic.block_for(grid)
    depth_cells = small_void_cells(block * tile.cell_m)
    # With this margin, a large hole that only reaches into the grid is still seen to be large.
    window = mosaic.window(grid, block * math.ceil(2 * depth_cells + 2))
    if window is None:
        return
    cells_m = mosaic.read_blocks(window, block, _mean)
    _doubt_zeros(cells_m, tile)
    if filled := fill_small_voids(cells_m, depth_cells):
        tile.warn(
            Note.of(
                "{file}: small voids in the terrain, {area_ha:,.2f} ha in all, are filled from "
                "the ground around them.",
                file=", ".join(dict.fromkeys(part.file for part, _, _ in mosaic.corners)),
                area_ha=filled * (block * tile.cell_m) ** 2 / 1e4,
            )
        )
    known, cells_m = np.pad(~np.isnan(cells_m), 1), bridge_voids(cells_m)
    corner = np.array([side.start for side in window])[:, None, None]
    nodes: Positions = (mosaic.nodes(grid) - corner) / block - 0.5
    for strip, at in positions(nodes, grid):
        found_m = scipy.ndimage.map_coordinates(cells_m, at, order=1, mode="nearest")
        nearest = np.ravel_multi_index(tuple((at + 1.5).astype(np.intp)), known.shape, mode="clip")
        np.copyto(into[strip], found_m, where=known.take(nearest) & np.isnan(into[strip]))


def _doubt_zeros(cells_m: Raster, tile: Tile) -> None:
    """Reprojecting or clipping a model often leaves 0 where it has no data."""
    if not (cells_m == 0).any():
        return
    land_m = cells_m[np.abs(cells_m) > 0]
    if land_m.size and CLIFF_M < land_m.min() < land_m.max():
        tile.warn(
            Note.of(
                "{file}: heights of 0 lie among ground above {lowest_m:,.0f} m and are taken as "
                "real; if they are voids, set the file's no-data value to 0.",
                file=tile.file,
                lowest_m=float(land_m.min()),
            )
        )


def _mean(blocks: Raster) -> Raster:
    with np.errstate(invalid="ignore"):
        mean = np.nansum(blocks, axis=(1, 3)) / (~np.isnan(blocks)).sum(axis=(1, 3))
    return np.asarray(mean, np.float32)


def interpolate_terrain(
    layer: Layer, height: str | None, unit: str | None, grid: Grid, notes: Notes
) -> Raster:
    """Triangulate spot heights or contours. NaN well outside them."""
    # Qhull loses points that lie millions of metres from the origin.
    origin = np.array([grid.west_m, grid.north_m, 0])
    points = _thinned(_spot_heights(layer, height, unit, grid, notes) - origin, grid.cell_m)
    try:
        triangles = scipy.spatial.Delaunay(points[:, :2])
    except (scipy.spatial.QhullError, ValueError):
        raise InputError(f"{layer.name}: terrain needs three points not in one line") from None
    surface = scipy.interpolate.LinearNDInterpolator(triangles, points[:, 2])
    x_m, y_m = grid.axes()
    elevation_m = np.asarray(surface(x_m - origin[0], y_m - origin[1]), np.float32)
    if np.isnan(elevation_m).all():
        raise InputError(
            f"{layer.name}: the terrain has no data in the study's area; "
            "if it should have, check `crs`"
        )
    if not np.isnan(elevation_m).any():
        return elevation_m
    # Ground as near to the outermost heights as they are to one another is as well known.
    corners = triangles.points[triangles.simplices]
    longest_m = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    edge_m = float(np.clip(np.median(longest_m), EDGE_LEAST_M, EDGE_MOST_M))
    notes.assumptions.append(
        Note.of(
            "The ground is taken as level for {edge_m:.0f} m beyond the outermost heights.",
            edge_m=edge_m,
        )
    )
    return bridge_voids(elevation_m, edge_m / grid.cell_m)


def _spot_heights(
    layer: Layer, height: str | None, unit: str | None, grid: Grid, notes: Notes
) -> NDArray[np.float64]:
    # Triangles would cut across a contour whose vertices are far apart.
    step_m = max(2 * grid.cell_m, shapely.length(layer.shapes).sum() / MAX_POINTS)
    shapes = shapely.segmentize(layer.shapes, step_m)
    points, feature = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    # A flat drawing is often saved with a Z of 0.
    if height or any(map(layer.has, HEIGHT_COLUMNS)) or not np.nan_to_num(points[:, 2]).any():
        heights_m = layer.required_numbers(height, HEIGHT_COLUMNS, -math.inf, HIGHEST_M, unit="m")
        points[:, 2] = heights_m[feature]
    else:
        points[:, 2] *= METRES_IN[unit or "m"]
    known = (points[:, 2] >= LOWEST_M) & (points[:, 2] <= HIGHEST_M)
    if not known.all():
        notes.warnings.append(
            Note.of(
                "{file}: left out {count:,} points or contours with no height, or an impossible "
                "one.",
                file=layer.name,
                count=len(np.unique(feature[~known])),
            )
        )
    return np.asarray(points[known])


def _thinned(points: NDArray[np.float64], cell_m: float) -> NDArray[np.float64]:
    """The mean of those in each square, from half a cell up, until they are few enough."""
    side_m = cell_m / 2
    while len(points) > MAX_POINTS:
        column, row = (points[:, :2] // side_m).astype(np.int64).T
        _, square = np.unique((row << 32) + column, return_inverse=True)
        sums = np.column_stack([np.bincount(square, axis) for axis in points.T])
        points, side_m = sums / np.bincount(square)[:, None], 1.5 * side_m
    return points
