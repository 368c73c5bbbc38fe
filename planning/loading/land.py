"""The terrain, buildings and ground of a study."""

import numpy as np

from gis_data.buildings import Buildings, grid_buildings
from gis_data.grid import Grid, Mask, Raster
from gis_data.notes import Note, Notes
from gis_data.terrain import interpolate_terrain, read_terrain
from gis_data.voids import bridge_voids
from planning.coverage.landscape import Landscape
from planning.loading.layers import Layers
from planning.loading.quantities import GROUND
from planning.study_file import StudyFile


def load_landscape(
    settings: StudyFile, layers: Layers, grid: Grid, notes: Notes
) -> tuple[Landscape, Mask, Buildings | None]:
    """Also gives where the terrain is known, and the buildings for people to live in."""
    elevation_m = _elevation(settings, layers, grid, notes)
    buildings = None
    if "buildings" in layers:
        source = settings.buildings
        buildings = grid_buildings(
            layers["buildings"], source.height, source.default_height_m, grid, notes
        )
    else:
        notes.assumptions.append(Note.of("No buildings are given; the ground is taken as open."))
    air = settings.air
    if "air" not in settings.model_fields_set:
        notes.assumptions.append(
            Note.of(
                "The air is at {temperature_c:g} °C and {humidity_pct:g} % humidity.",
                temperature_c=air.temperature_c,
                humidity_pct=air.humidity_pct,
            )
        )
    landscape = Landscape(
        grid=grid,
        elevation_m=bridge_voids(elevation_m),
        building_m=buildings.roofs_m if buildings else np.zeros(grid.shape, np.float32),
        ground_factor=_ground_factor(settings, layers, grid, notes),
        forest=_forest(layers, grid),
        canopy_m=settings.forest.height_m,
        air=air,
        weather=settings.weather,
        range_m=settings.range_m,
    )
    return landscape, ~np.isnan(elevation_m), buildings


def _elevation(settings: StudyFile, layers: Layers, grid: Grid, notes: Notes) -> Raster:
    source = settings.terrain
    if not source.paths:
        notes.assumptions.append(Note.of("No terrain is given; the ground is taken as flat."))
        return np.zeros(grid.shape, np.float32)
    if "terrain" in layers:
        return interpolate_terrain(layers["terrain"], source.height, source.unit, grid, notes)
    return read_terrain(source.paths, grid, source.options("terrain"), notes)


def _ground_factor(settings: StudyFile, layers: Layers, grid: Grid, notes: Notes) -> Raster | float:
    source = settings.ground
    notes.assumptions.append(
        Note.of(
            "The ground factor is {factor:g} outside the ground layer (0 is hard, 1 is soft)."
            if source.paths
            else "The ground factor is {factor:g} everywhere (0 is hard, 1 is soft).",
            factor=source.default_factor,
        )
    )
    if not source.paths:
        return source.default_factor
    layer = layers["ground"]
    factors = layer.required_numbers(source.factor, *GROUND)
    raster = np.full(grid.shape, source.default_factor, np.float32)
    known = ~np.isnan(factors)
    grid.burn(layer.shapes[known], factors[known], raster)
    return raster


def _forest(layers: Layers, grid: Grid) -> Raster | None:
    if "forest" not in layers:
        return None
    forest, shapes = np.zeros(grid.shape, np.float32), layers["forest"].shapes
    grid.burn(shapes, [1] * len(shapes), forest)
    return forest
