"""Making sure that a study's layers lie in one place."""

import math
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Transformer

from gis_data.crs import swap_note, swapped
from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import Notes
from gis_data.strays import find_strays

APART_M = 50_000
METRES_PER_DEGREE = 111_000


def extent(frame: gpd.GeoDataFrame) -> shapely.Geometry:
    """The box round a frame, in degrees. Empty if it is off the globe."""
    to_degrees = Transformer.from_crs(frame.crs, WGS84, always_xy=True)
    west, south, east, north = to_degrees.transform_bounds(*frame.total_bounds)
    if not np.isfinite([west, south, east, north]).all():
        return shapely.Polygon()
    if west > 180:
        west, east = west - 360, east - 360
    crosses_180 = west > east or east > 180
    return shapely.box(*((-180, south, 180, north) if crosses_180 else (west, south, east, north)))


def widened(box: shapely.Geometry, distance_m: float) -> shapely.Geometry:
    west, south, east, north = box.bounds
    up = distance_m / METRES_PER_DEGREE
    across = up / max(0.01, math.cos(math.radians(max(abs(south), abs(north)))))
    return shapely.box(west - across, south - up, east + across, north + up)


def trust(frame: gpd.GeoDataFrame) -> tuple[int, int]:
    """Tables are typed, GeoJSON is often made by a script, and points sooner than polygons."""
    source = 0 if "position" in frame.attrs else 1 if frame.attrs["format"] == "GeoJSON" else 2
    return source, int(shapely.get_dimensions(frame.geometry.iloc[0]))


def bring_to(
    place: shapely.Geometry,
    witness: Path,
    frame: gpd.GeoDataFrame,
    path: Path,
    notes: Notes,
    *,
    may_swap: bool,
) -> gpd.GeoDataFrame:
    """The frame, if it lies near the witness's place; swapped, if that is its fault."""
    near = widened(place, APART_M)
    own = extent(frame.drop(find_strays(frame)))
    if own.intersects(near):
        return frame
    turned = swapped(frame)
    fits_turned = extent(turned.drop(find_strays(frame))).intersects(near)
    if fits_turned and may_swap:
        notes.warnings.append(swap_note(path))
        return turned
    if extent(frame.loc[find_strays(frame) or frame.index]).intersects(near):
        return frame
    cure = (
        "one of the two has its coordinates swapped; name a table's as `x` and `y`"
        if fits_turned
        else "if it is the right file, give its `crs`"
    )
    raise InputError(
        f"{path}: it does not overlap the study: it lies at {_spot(own)}, "
        f"and {witness.name} at {_spot(place)}; {cure}"
    )


def _spot(box: shapely.Geometry) -> str:
    if box.is_empty:
        return "no place on the globe"
    x, y = box.centroid.x, box.centroid.y
    return f"{abs(y):.2f}° {'N' if y >= 0 else 'S'}, {abs(x):.2f}° {'E' if x >= 0 else 'W'}"
