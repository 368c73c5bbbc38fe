"""Where a study lies: its area and its grid."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gis_data.errors import InputError
from gis_data.grid import Grid
from gis_data.layer import Layer
from gis_data.notes import Note, Notes
from gis_data.raster import raster_outline
from planning.loading.layers import Layers, area_key
from planning.study_file import StudyFile

EXTENT_NOTES = {
    "buildings": Note.of("No area is given; it is the extent of the buildings."),
    "population": Note.of("No area is given; it is the extent of the population."),
    "terrain": Note.of("No area is given; it is the extent of the terrain."),
}


def find_area(settings: StudyFile, layers: Layers, crs: CRS, notes: Notes) -> shapely.Geometry:
    key = area_key(settings) or "area"
    if key == "area":
        polygons = layers[key].shapes[shapely.area(layers[key].shapes) > 0]
        if not len(polygons):
            raise InputError(f"{layers[key].name}: an area needs at least one polygon")
        if len(polygons) > 1 and _is_osm(layers[key]) and not settings.area.where:
            names = ", ".join(layers[key].labels[:30])
            raise InputError(
                f"{layers[key].name}: it has several boundaries ({names}); "
                'choose with where = { name = "…" }'
            )
        return shapely.force_2d(shapely.union_all(polygons))
    if key == "sirens":
        notes.assumptions.append(
            Note.of("No area is given; it is all that lies within the sirens' range.")
        )
        return shapely.union_all(
            shapely.buffer(shapely.points(layers[key].points), settings.range_m, quad_segs=32)
        )
    notes.assumptions.append(EXTENT_NOTES[key])
    if key not in layers:
        paths, options = settings.sources[key].paths, settings.sources[key].options(key)
        return shapely.union_all([raster_outline(path, crs, options) for path in paths])
    extent = shapely.box(*shapely.total_bounds(layers[key].shapes))
    # Those at the outermost walls need a cell to stand in.
    return extent.buffer(0 if key == "terrain" else 1.5 * settings.cell_m, join_style="mitre")


def make_grid(
    settings: StudyFile, layers: Layers, area: shapely.Geometry, more: gpd.GeoSeries, path: Path
) -> Grid:
    """A grid over the area, and over the sirens and sites outside that could be heard in it."""
    shapely.prepare(area)
    heard = more[shapely.dwithin(area, more, settings.range_m) & ~shapely.contains(area, more)]
    shapes = [area, *heard.buffer(1)]
    for key in layers.keys() & {"sirens", "sites", "gateways"}:
        points = shapely.points(layers[key].points)
        near = shapely.dwithin(area, points, settings.reach_m(key))
        if not near.any():
            raise InputError(f"{layers[key].name}: none of the {key} is within range of the area")
        shapes.extend(shapely.buffer(points[near & ~shapely.contains(area, points)], 1))
    west, south, east, north = np.round(shapely.total_bounds(shapes), 3)
    try:
        grid = Grid.covering((west, south, east, north), settings.cell_m, more.crs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not grid.mask(area).any():
        raise InputError(f"{path}: the area is smaller than one cell of {settings.cell_m:g} m")
    return grid


def require_overlap(layers: Layers, area: shapely.Geometry, notes: Notes) -> None:
    """For a layer that is near the area, and yet misses it."""
    for key in ("buildings", "ground", "forest", "hearing", "exclude", "regions"):
        if key in layers and not shapely.intersects(area, layers[key].shapes).any():
            if key == "buildings":
                raise InputError(
                    f"{layers[key].name}: no building is in the study's area; "
                    "if it is the right file, give its `crs`"
                )
            notes.warnings.append(
                Note.of("{file}: none of it is in the study's area.", file=layers[key].name)
            )


def _is_osm(layer: Layer) -> bool:
    """An extract holds every boundary that crosses it, from a quarter's to the country's."""
    return any(frame.attrs["format"] == "OpenStreetMap" for frame in layer.frames.values())
