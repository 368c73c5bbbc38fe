"""Where a first study lies, in degrees, and how fine its grid can be."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.grid import Bounds, utm_crs
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.raster import raster_outline
from gis_data.vector import read_vector
from planning.starter.request import Request

CELLS_M = (10, 15, 20, 30, 50, 100)
MOST_CELLS = 25_000_000  # about 2.3 GB when planning, so that a laptop will do
MARGIN_M = 500  # what stands just outside the area screens sound too
WIDEST_DEG = 20


def find_outline(request: Request, warnings: list[str]) -> shapely.Geometry:
    if request.bbox:
        outline, source = _box(request.bbox), "--bbox"
    elif request.boundary:
        outline, source = _boundary(request.boundary, warnings), str(request.boundary)
    elif request.osm:
        buildings = _shapes(request.osm, "buildings")
        outline, source = shapely.box(*buildings.total_bounds), str(request.osm)
    else:
        outline, source = _terrain_outline(request.terrain), str(request.terrain[0])
    west, south, east, north = outline.bounds
    if max(east - west, north - south) > WIDEST_DEG:
        raise InputError(
            f"{source}: it spans {east - west:.0f}° by {north - south:.0f}°, too much for one "
            "study, or it crosses the 180th meridian; give a smaller --boundary or --bbox"
        )
    return outline


def require_terrain_over(outline: shapely.Geometry, paths: Sequence[Path]) -> None:
    if paths and not _terrain_outline(paths).intersects(outline):
        middle = outline.centroid
        raise InputError(
            f"{paths[0]}: the terrain does not reach the area, which is at longitude "
            f"{middle.x:.3f}, latitude {middle.y:.3f}; leave --terrain out to download it"
        )


def choose_cell_m(outline: shapely.Geometry) -> int:
    box_m2 = _grid_box(outline).area.item()
    for cell_m in CELLS_M:
        if box_m2 / cell_m**2 <= MOST_CELLS:
            return cell_m
    raise InputError(
        f"the box around the area is {box_m2 / 1e6:,.0f} km², too much for one study; "
        "give a smaller --boundary or --bbox"
    )


def download_bounds(outline: shapely.Geometry) -> Bounds:
    """The grid, whose edges are askew to the meridians, with a margin."""
    box = _grid_box(outline).buffer(MARGIN_M, join_style="mitre").segmentize(5000)
    longitudes, latitudes = shapely.get_coordinates(box.to_crs(WGS84).item()).T
    middle = outline.centroid.x
    # The margin stops at the 180th meridian, where it would wrap round the globe.
    longitudes = np.clip(middle + (longitudes - middle + 180) % 360 - 180, -180, 180)
    return longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max()


def _grid_box(outline: shapely.Geometry) -> gpd.GeoSeries:
    middle = outline.centroid
    return gpd.GeoSeries([outline], crs=WGS84).to_crs(utm_crs(middle.x, middle.y)).envelope


def _box(text: str) -> shapely.Polygon:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--bbox {text!r:.60}: give west,south,east,north in degrees, with decimal points, "
            "as in 30.45,50.40,30.55,50.47"
        ) from None
    if not (-180 <= west < east <= 180 and -90 < south < north < 90):
        raise InputError(
            f"--bbox {text!r:.60}: the order is west,south,east,north, with longitudes from "
            "-180 to 180 and latitudes from -90 to 90"
        )
    # With more corners, its sides keep to the parallels on a metric grid.
    return shapely.box(west, south, east, north).segmentize(0.05)


def _boundary(path: Path, warnings: list[str]) -> shapely.Geometry:
    shapes = _shapes(path, "area").make_valid(method="structure").to_numpy()
    polygons = shapes[shapely.area(shapes) > 0]
    if not len(polygons):
        raise InputError(f"{path}: a boundary needs at least one polygon")
    if len(polygons) > 1:
        warnings.append(f"{path.name} has {len(polygons):,} polygons; the area is all of them.")
    return shapely.union_all(polygons)


def _shapes(path: Path, purpose: str) -> gpd.GeoSeries:
    # The file's own warnings are given when the study is read back.
    shapes = read_vector(path, ReadOptions(purpose), Notes()).geometry.to_crs(WGS84)
    if not np.isfinite(shapes.total_bounds).all():
        raise InputError(f"{path}: it has no {purpose} with a position on the globe")
    return shapes


def _terrain_outline(paths: Sequence[Path]) -> shapely.Geometry:
    return shapely.union_all([raster_outline(path, WGS84) for path in paths])
