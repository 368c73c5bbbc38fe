"""Ambient noise, from readings, zones and rasters."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gis_data.errors import InputError
from gis_data.grid import Grid, Raster
from gis_data.layer import Layer
from gis_data.noise import interpolate_readings
from gis_data.notes import Note, Notes
from gis_data.raster import is_raster, read_highest
from planning.loading.quantities import NOISE
from planning.study import Noise, NoiseReading
from planning.study_file import NoiseSource, Period


def load_noise(
    source: NoiseSource, layer: Layer | None, grid: Grid, notes: Notes, period: Period
) -> Noise:
    """Where a reading, a zone and a raster overlap, the loudest holds."""
    measured_db = np.full(grid.shape, np.nan, np.float32)
    rasters = [path for path in source.paths if is_raster(path, source.layer)]
    for path in rasters:
        level_db = read_highest(path, grid, source.options("noise"), notes)
        if (level_db > NOISE.high).any():
            raise InputError(f"{path}: {np.nanmax(level_db):g} is not a noise level in dB")
        # Noise maps mark the cells that they leave out with zero or less.
        measured_db = np.fmax(measured_db, np.where(level_db > 0, level_db, np.nan))
    readings: tuple[NoiseReading, ...] = ()
    if layer:
        stated_db = layer.required_numbers(source.level, *NOISE)
        measured_db = np.fmax(measured_db, _from_features(source, layer, stated_db, grid, notes))
        readings = _readings(layer, stated_db)

    night = period == "night"
    if not source.paths:
        notes.assumptions.append(
            Note.of(
                "No night noise is measured; {level_db:g} dB is assumed."
                if night
                else "No noise is measured; {level_db:g} dB is assumed.",
                level_db=source.default_db,
            )
        )
    else:
        if np.isnan(measured_db).all():
            notes.warnings.append(
                Note.of(
                    "{file}: no night noise in or near the study's area."
                    if night
                    else "{file}: no noise in or near the study's area.",
                    file=source.paths[0].name,
                )
            )
        notes.assumptions.append(
            Note.of(
                "A reading of night noise holds within {within_m:g} m; "
                "{level_db:g} dB is assumed where nothing is measured."
                if night
                else "A reading of noise holds within {within_m:g} m; "
                "{level_db:g} dB is assumed where nothing is measured.",
                within_m=source.within_m,
                level_db=source.default_db,
            )
        )
    return Noise(
        np.nan_to_num(measured_db, nan=source.default_db), ~np.isnan(measured_db), readings
    )


def _readings(layer: Layer, level_db: NDArray[np.float64]) -> tuple[NoiseReading, ...]:
    spots = np.flatnonzero((shapely.get_dimensions(layer.shapes) == 0) & ~np.isnan(level_db))
    loudest_first = spots[np.argsort(-level_db[spots], kind="stable")]
    kept = np.sort(np.unique(layer.points[loudest_first], axis=0, return_index=True)[1])
    return tuple(
        NoiseReading(layer.labels[n], float(x_m), float(y_m), float(level_db[n]))
        for n, (x_m, y_m) in zip(
            loudest_first[kept], layer.points[loudest_first[kept]], strict=True
        )
    )


def _from_features(
    source: NoiseSource, layer: Layer, level_db: NDArray[np.float64], grid: Grid, notes: Notes
) -> Raster:
    known = ~np.isnan(level_db)
    if not known.all():
        notes.warnings.append(
            Note.of(
                "{file}: left out {count:,} readings with no level.",
                file=layer.name,
                count=int((~known).sum()),
            )
        )
    shapes, level_db = layer.shapes[known], level_db[known]
    is_zone = shapely.area(shapes) > 0

    zoned_db = np.full(grid.shape, np.nan, np.float32)
    loudest_last = np.argsort(level_db[is_zone], kind="stable")
    grid.burn(shapes[is_zone][loudest_last], level_db[is_zone][loudest_last], zoned_db, True)
    # A line, such as a road, is a row of readings.
    spots = shapely.segmentize(shapes[~is_zone], max(grid.cell_m, source.within_m / 4))
    points, feature = shapely.get_coordinates(spots, return_index=True)
    read_db = interpolate_readings(points, level_db[~is_zone][feature], source.within_m, grid)
    return np.asarray(np.fmax(zoned_db, read_db))
