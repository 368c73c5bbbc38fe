"""Rows that lie far from all the others."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Geod, Transformer

from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import Note, Notes, some

NEAREST_STRAY_M = 50_000
TIMES_THE_SPREAD = 20
SLIPS = ((0, 1, 1, 0), (-1, 0, 0, 1), (1, 0, 0, -1))  # swapped, or a minus sign forgotten


def find_strays(frame: gpd.GeoDataFrame) -> list[int]:
    """Their row numbers. More than a few are another town, and no strays."""
    placed = frame[frame.geometry.notna()]
    if len(placed) < 3 or _is_compact(placed):
        return []
    distance_m, limit_m = _distances_m(placed, _corners(placed))
    far = ~(distance_m <= limit_m)
    return placed.index[far].tolist() if far.sum() <= max(3, len(placed) / 100) else []


def mend_slips(frame: gpd.GeoDataFrame, path: Path, notes: Notes) -> gpd.GeoDataFrame:
    """Bring back each far point that one slip of the hand would put among the others."""
    points = frame[shapely.get_type_id(frame.geometry.to_numpy()) == 0]
    if len(points) < 3 or _is_compact(points):
        return frame
    corners = _corners(points)
    distance_m = _distances_m(points, corners)[0]
    # Any minority may have slipped, so the spread is that of the nearer half.
    spread_m = np.quantile(np.nan_to_num(distance_m, nan=4e7), 0.5, method="higher")
    far = ~(distance_m <= max(NEAREST_STRAY_M, TIMES_THE_SPREAD * float(spread_m)))
    if not far.any():
        return frame
    among_m = max(2 * distance_m[~far].max(initial=0), NEAREST_STRAY_M / 5)
    frame, mended = frame.copy(), []
    for slip in SLIPS:
        moved = corners @ np.reshape(slip, (2, 2))
        fits = far & (_distances_m(points, moved)[0] <= among_m)
        for row in points.index[fits]:
            frame.loc[row, "geometry"] = shapely.affinity.affine_transform(
                points.geometry[row], (*slip, 0, 0)
            )
            mended.append(row)
        far &= ~fits
    if mended:
        notes.warnings.append(
            Note.of(
                "{file}: these rows had their coordinates swapped or a sign wrong, "
                "and are put right: {rows}.",
                file=path.name,
                rows=some([str(row) for row in sorted(mended)]),
            )
        )
    return frame


def require_one_order(frame: gpd.GeoDataFrame, path: Path) -> None:
    """Two equal halves that mirror each other leave no telling which of them is swapped."""
    points = frame[shapely.get_type_id(frame.geometry.to_numpy()) == 0]
    corners = _corners(points)
    turned = corners[:, 0] > corners[:, 1]
    if not (points.crs.is_geographic and 0 < 2 * turned.sum() == len(points)):
        return
    if np.ptp(np.sort(corners), axis=0).max() < 0.5 and np.ptp(corners, axis=0).min() > 5:
        raise InputError(
            f"{path}: half of the rows have their coordinates swapped, as row "
            f"{points.index[turned][0]} against row {points.index[~turned][0]}; correct the file"
        )


def _is_compact(frame: gpd.GeoDataFrame) -> bool:
    """Most layers are, and need no distances worked out."""
    west, south, east, north = frame.total_bounds
    unit_m = 111_400 if frame.crs.is_geographic else frame.crs.axis_info[0].unit_conversion_factor
    return bool(np.hypot(east - west, north - south) * unit_m < NEAREST_STRAY_M)


def _corners(frame: gpd.GeoDataFrame) -> NDArray[np.float64]:
    return np.asarray(shapely.bounds(frame.geometry.to_numpy())[:, :2])


def _distances_m(
    frame: gpd.GeoDataFrame, corners: NDArray[np.float64]
) -> tuple[NDArray[np.float64], float]:
    """From the middle of the frame to these corners, and how far is too far. NaN off the globe."""
    to_degrees = Transformer.from_crs(frame.crs, WGS84, always_xy=True)
    own = _corners(frame)
    middle = own[np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()]
    from_x, from_y = np.broadcast_to(to_degrees.transform(*middle), corners.shape).T
    x, y = to_degrees.transform(corners[:, 0], corners[:, 1])
    distance_m = Geod(ellps="WGS84").inv(from_x, from_y, x, y)[2]
    spread_m = np.quantile(np.nan_to_num(distance_m, nan=4e7), 0.75, method="lower")
    return distance_m, max(NEAREST_STRAY_M, TIMES_THE_SPREAD * float(spread_m))
