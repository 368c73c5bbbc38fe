"""A study's vector layers, checked against each other and brought into one metric CRS."""

from dataclasses import replace
from pathlib import Path

import shapely
from pyproj import CRS

from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.grid import utm_crs
from gis_data.layer import Layer
from gis_data.notes import Notes
from gis_data.overlap import bring_to, extent, trust, widened
from gis_data.raster import is_raster, raster_outline
from gis_data.strays import find_strays
from planning.study_file import Source, StudyFile

Layers = dict[str, Layer]

AREA_KEYS = ("area", "buildings", "population", "terrain", "sirens")  # in order of preference
KEPT_WHOLE = ("area", "places", "population", "regions")  # their far rows are reported, or refused
RASTER_TRUST = (3, 2)


def area_key(settings: StudyFile) -> str | None:
    return next((key for key in AREA_KEYS if key in settings.sources), None)


def vector_paths(source: Source) -> list[Path]:
    return [p for p in source.paths if not (source.takes_rasters and is_raster(p, source.layer))]


def read_layers(settings: StudyFile, path: Path, notes: Notes) -> tuple[Layers, CRS]:
    """The vector layers by their keys. Rasters are read later, straight onto the grid."""
    first = area_key(settings)
    if first is None:
        raise InputError(f"{path}: the study lies nowhere; give one of {', '.join(AREA_KEYS)}")
    layers = _align(settings, _read(settings, path, notes), notes)
    if first in layers:
        if first != "area":  # a stray would stretch the area to itself
            strays = {file: find_strays(frame) for file, frame in layers[first].frames.items()}
            layers[first] = layers[first].without(strays, notes)
        place, crs = _extent(layers[first]), utm_crs(*layers[first].middle())
    else:
        place = _raster_place(settings, first)
        crs = utm_crs(place.centroid.x, place.centroid.y)
    for key in [key for key in layers if key not in (first, *KEPT_WHOLE)]:
        layers[key] = _without_strays(layers[key], widened(place, settings.reach_m(key)), notes)
    return {key: layer.to_crs(crs) for key, layer in layers.items()}, crs


def _read(settings: StudyFile, path: Path, notes: Notes) -> Layers:
    layers: Layers = {}
    within = None
    for key, source in settings.sources.items():  # the area comes first
        paths = vector_paths(source)
        if key == "terrain" and 0 < len(paths) < len(source.paths):
            raise InputError(f"{path}: terrain is either rasters, or points and contours, not both")
        if paths:
            options = replace(source.options(key), within=None if key == "gateways" else within)
            layers[key] = Layer.read(paths, options, notes)
        if key == "area":
            within = widened(_extent(layers[key]), settings.range_m).bounds
    return layers


def _align(settings: StudyFile, layers: Layers, notes: Notes) -> Layers:
    """Hold every layer to the one that is least likely to have its coordinates swapped."""
    keys = [key for key in AREA_KEYS if key in settings.sources]
    ranks = {key: min(map(trust, layer.frames.values())) for key, layer in layers.items()}
    best = max(keys, key=lambda key: ranks.get(key, RASTER_TRUST))
    witness = settings.sources[best].paths[0]
    if best in layers:
        frames = layers[best].frames.values()
        place = shapely.union_all([extent(frame.drop(find_strays(frame))) for frame in frames])
    else:
        place = _raster_place(settings, best)
        if best != keys[0] and not any(_extent(layers[k]).intersects(place) for k in layers):
            # All against one: unless a swap explains it, the raster's own reader names the cause.
            try:
                return _held_to(place, witness, RASTER_TRUST, layers, notes)
            except InputError:
                return layers
    return _held_to(place, witness, ranks.get(best, RASTER_TRUST), layers, notes)


def _held_to(
    place: shapely.Geometry, witness: Path, rank: tuple[int, int], layers: Layers, notes: Notes
) -> Layers:
    return {
        key: Layer(
            {
                file: bring_to(place, witness, frame, file, notes, may_swap=trust(frame) < rank)
                for file, frame in layer.frames.items()
            },
            layer.options,
        )
        for key, layer in layers.items()
    }


def _without_strays(layer: Layer, near: shapely.Geometry, notes: Notes) -> Layer:
    strays = {
        file: [row for row in find_strays(frame) if not extent(frame.loc[[row]]).intersects(near)]
        for file, frame in layer.frames.items()
    }
    return layer.without(strays, notes)


def _extent(layer: Layer) -> shapely.Geometry:
    return shapely.union_all([extent(frame) for frame in layer.frames.values()])


def _raster_place(settings: StudyFile, key: str) -> shapely.Geometry:
    source = settings.sources[key]
    return shapely.union_all([raster_outline(p, WGS84, source.options(key)) for p in source.paths])
