"""What a design must point out besides its coverage: too loud a siren, and a need for lights."""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from gis_data.grid import Grid
from planning.coverage.footprint import emitter_of, radiated_db
from planning.coverage.landscape import Landscape
from planning.sirens import Siren
from planning.study import Study

VISUAL_ABOVE_DB = 100
GROUND_GAIN_DB = 6  # the most that hard ground adds
TALLEST_MAST_M = 200
NEAR_CELL_M = 2.0


@dataclass(frozen=True)
class TooLoud:
    siren: str
    level_db: float
    mast_height_m: float | None  # the least that cures it; None if no mast does


@dataclass(frozen=True)
class NoisyPlace:
    lon: float
    lat: float
    noise_db: float
    area_km2: float
    people: float


def too_loud(study: Study, siren: Siren) -> TooLoud | None:
    """Judged downwind, which is the loudest weather, and with a rotating beam at its peak."""
    max_db = study.settings.criteria.max_db
    gain_db = max(0, study.correction_db)
    reach_m = 10 ** ((siren.model.level_1m_db + gain_db + GROUND_GAIN_DB - max_db) / 20)
    near = _surroundings(study, siren, min(reach_m, study.landscape.range_m))

    def peak_db(height_m: float) -> float:
        raised = replace(siren, height_m=height_m)
        loss = near.landscape.loss(emitter_of(raised))
        rows, columns = np.nonzero((near.landscape.building_m[loss.window] == 0) & (loss.gain > 0))
        cells = rows + loss.window[0].start, columns + loss.window[1].start
        level_db = radiated_db(near, raised, cells, peak=True) + 10 * np.log10(
            loss.gain[rows, columns]
        )
        return float(level_db.max(initial=-np.inf)) + gain_db

    level_db = peak_db(siren.height_m)
    if level_db <= max_db:
        return None
    masts_m = range(math.floor(siren.height_m) + 1, TALLEST_MAST_M + 1)
    first = bisect.bisect_left(masts_m, True, key=lambda height_m: peak_db(height_m) <= max_db)
    return TooLoud(siren.name, round(level_db, 1), masts_m[first] if first < len(masts_m) else None)


def _surroundings(study: Study, siren: Siren, reach_m: float) -> Study:
    """The study around a siren on a finer grid, since a coarse cell would miss the mast's foot."""
    cell_m = max(NEAR_CELL_M, reach_m / 25)
    half = math.ceil(reach_m / cell_m) + 0.5
    west_m, north_m = siren.site.x_m - half * cell_m, siren.site.y_m + half * cell_m
    grid = Grid(study.grid.crs, west_m, north_m, cell_m, (int(2 * half),) * 2)
    cells, land = study.grid.cells(*grid.axes()), study.landscape
    factor = land.ground_factor
    near = Landscape(
        grid=grid,
        elevation_m=land.elevation_m[cells],
        building_m=land.building_m[cells],
        ground_factor=factor[cells] if isinstance(factor, np.ndarray) else factor,
        air=land.air,
        weather="downwind",
        range_m=max(reach_m, cell_m),
    )
    return replace(study, landscape=near)


def noisy_places(study: Study) -> list[NoisyPlace]:
    """Where noise is so loud that a visual signal must be added."""
    labels, _ = ndimage.label((study.loudest_noise_db > VISUAL_ABOVE_DB) & study.inside)
    places = []
    for number, window in enumerate(ndimage.find_objects(labels), start=1):
        cells = labels[window] == number
        noise_db = np.where(cells, study.loudest_noise_db[window], 0)
        middle = np.argwhere(cells).mean(axis=0)
        x_m, y_m = study.grid.crop(window).centres(*middle)
        places.append(
            NoisyPlace(
                *study.grid.degrees(float(x_m), float(y_m)),
                noise_db=round(float(noise_db.max()), 1),
                area_km2=round(int(cells.sum()) * study.grid.cell_km2, 4),
                people=round(float(study.people[window][cells].sum()), 1),
            )
        )
    return places
