"""The noise survey's own readings. A study keeps only the raster that was made of them."""

from dataclasses import dataclass

import numpy as np
import shapely

from gis_data.layer import Layer
from gis_data.notes import Notes
from gis_data.raster import is_raster
from planning.loading.noise import LOUDEST_DB, NOISE_COLUMNS
from planning.study import Study
from planning.study_file import NoiseSource


@dataclass(frozen=True)
class NoiseReading:
    name: str
    x_m: float
    y_m: float
    level_db: float


def noise_source(study: Study) -> NoiseSource:
    """That of the period that the study designs for."""
    settings = study.settings
    return (settings.night_noise if settings.criteria.period == "night" else None) or settings.noise


def noise_readings(study: Study) -> list[NoiseReading]:
    """Those taken at a point that bears on the area, the loudest first."""
    source = noise_source(study)
    paths = [path for path in source.paths if not is_raster(path) and path.exists()]
    if not paths:
        return []
    layer = Layer.read(paths, Notes()).to_crs(study.grid.crs)
    level_db = layer.required_numbers(source.level, NOISE_COLUMNS, 1, LOUDEST_DB)
    wanted = (shapely.get_dimensions(layer.shapes) == 0) & ~np.isnan(level_db)
    wanted[wanted] = shapely.dwithin(study.area, layer.shapes[wanted], source.within_m)
    readings = [
        NoiseReading(layer.labels[n], x_m, y_m, float(level_db[n]))
        for n, (x_m, y_m) in zip(np.flatnonzero(wanted), layer.points[wanted].tolist(), strict=True)
    ]
    return sorted(readings, key=lambda reading: -reading.level_db)
