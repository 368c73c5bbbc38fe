"""The noise survey of the period that a study designs for."""

import shapely

from planning.study import NoiseReading, Study
from planning.study_file import NoiseSource


def noise_source(study: Study) -> NoiseSource:
    settings = study.settings
    return (settings.night_noise if settings.criteria.period == "night" else None) or settings.noise


def noise_readings(study: Study) -> list[NoiseReading]:
    """Those taken at a point that bears on the area, the loudest first."""
    readings = study.noise[study.settings.criteria.period].readings
    spots = [shapely.Point(reading.x_m, reading.y_m) for reading in readings]
    near = shapely.dwithin(study.area, spots, noise_source(study).within_m) if spots else []
    return [reading for reading, is_near in zip(readings, near, strict=True) if is_near]
