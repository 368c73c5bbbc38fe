"""Cells of a terrain model that hold no height."""

import numpy as np
import scipy  # loads its parts on first use, and most studies never interpolate

from gis_data.grid import Mask, Raster

# A void is small if none of it is further than this from data. It is counted in cells, since a
# model shows nothing much finer than a few of its own.
SMALL_CELLS = 6
SMALL_LEAST_M, SMALL_MOST_M = 30, 600


def small_void_cells(cell_m: float) -> float:
    return min(max(SMALL_CELLS, SMALL_LEAST_M / cell_m), SMALL_MOST_M / cell_m)


def fill_small_voids(elevation_m: Raster, depth_cells: float) -> int:
    """Fill them in place, and count their cells. A larger hole is left whole."""
    void = np.isnan(elevation_m)
    if void.all() or not void.any():
        return 0
    labels, _ = scipy.ndimage.label(void)
    deep = scipy.ndimage.distance_transform_edt(void) > depth_cells
    small = void & ~np.isin(labels, np.unique(labels[deep]))
    if small.any():
        _stretch_over(elevation_m, small)
    return int(small.sum())


def _stretch_over(elevation_m: Raster, void: Mask) -> None:
    """Make each cell the mean of its neighbours, which carries a slope straight across."""
    rows, columns = np.nonzero(void)
    cells = np.ravel_multi_index((rows, columns), void.shape)
    count = len(cells)
    system, rim_m = 4 * scipy.sparse.eye_array(count, format="csr"), np.zeros(count)
    for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        beside = np.ravel_multi_index((rows + down, columns + right), void.shape, mode="clip")
        unknown = void.flat[beside]
        pairs = np.flatnonzero(unknown), np.searchsorted(cells, beside[unknown])
        system -= scipy.sparse.csr_array((np.ones(unknown.sum()), pairs), (count, count))
        rim_m += np.nan_to_num(elevation_m.flat[beside])
    elevation_m[void], _ = scipy.sparse.linalg.cg(system, rim_m, rtol=1e-8)


def bridge_voids(elevation_m: Raster, within_cells: float = np.inf) -> Raster:
    """Give each void its nearest known elevation, so that sound can be traced across it."""
    void = np.isnan(elevation_m)
    if void.all() or not void.any():
        return elevation_m
    nearest = scipy.ndimage.distance_transform_edt(
        void, return_distances=False, return_indices=True
    )
    bridged_m: Raster = elevation_m[tuple(nearest)]
    if within_cells < np.inf:
        rows, columns = np.ogrid[: void.shape[0], : void.shape[1]]
        bridged_m[np.hypot(nearest[0] - rows, nearest[1] - columns) > within_cells] = np.nan
    return bridged_m
