"""Where a study lies: its layers in one metric CRS, its area and its grid."""

from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gis_data.errors import InputError
from gis_data.grid import Grid, utm_crs
from gis_data.layer import Layer
from gis_data.notes import Note, Notes
from gis_data.raster import is_raster, raster_outline
from gis_data.vector import WGS84
from planning.study_file import StudyFile

Layers = dict[str, Layer]

AREA_KEYS = ("area", "buildings", "population", "terrain", "sirens")  # in order of preference
EXTENT_NOTES = {
    "buildings": Note.of("No area is given; it is the extent of the buildings."),
    "population": Note.of("No area is given; it is the extent of the population."),
    "terrain": Note.of("No area is given; it is the extent of the terrain."),
}


def read_layers(settings: StudyFile, path: Path, notes: Notes) -> tuple[Layers, CRS]:
    """The vector layers by their keys. Rasters are read later, straight onto the grid."""
    layers = {}
    for key, source in settings.sources.items():
        paths = [
            p for p in source.paths if not (source.takes_rasters and is_raster(p, source.layer))
        ]
        if key == "terrain" and 0 < len(paths) < len(source.paths):
            raise InputError(f"{path}: terrain is either rasters, or points and contours, not both")
        if paths:
            layers[key] = Layer.read(paths, source.options(key), notes)
    first = next((key for key in AREA_KEYS if key in settings.sources), None)
    if first is None:
        raise InputError(f"{path}: the study lies nowhere; give one of {', '.join(AREA_KEYS)}")
    if first in layers:
        crs = utm_crs(*layers[first].middle())
    else:
        source = settings.sources[first]
        middle = raster_outline(source.paths[0], WGS84, source.options(first)).centroid
        crs = utm_crs(middle.x, middle.y)
    return {key: layer.to_crs(crs) for key, layer in layers.items()}, crs


def find_area(settings: StudyFile, layers: Layers, crs: CRS, notes: Notes) -> shapely.Geometry:
    key = next(key for key in AREA_KEYS if key in settings.sources)
    if key == "area":
        polygons = layers[key].shapes[shapely.area(layers[key].shapes) > 0]
        if not len(polygons):
            raise InputError(f"{layers[key].name}: an area needs at least one polygon")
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
    settings: StudyFile, layers: Layers, area: shapely.Geometry, crs: CRS, path: Path
) -> Grid:
    """A grid over the area, and over the sirens and sites outside that could be heard in it."""
    shapely.prepare(area)
    shapes = [area]
    for key in layers.keys() & {"sirens", "sites"}:
        points = shapely.points(layers[key].points)
        near = shapely.dwithin(area, points, settings.range_m)
        if not near.any():
            raise InputError(f"{layers[key].name}: none of the {key} is within range of the area")
        shapes.extend(shapely.buffer(points[near & ~shapely.contains(area, points)], 1))
    west, south, east, north = np.round(shapely.total_bounds(shapes), 3)
    try:
        grid = Grid.covering((west, south, east, north), settings.cell_m, crs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not grid.mask(area).any():
        raise InputError(f"{path}: the area is smaller than one cell of {settings.cell_m:g} m")
    return grid
