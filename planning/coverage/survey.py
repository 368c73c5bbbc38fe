"""What a set of sirens covers together. Levels are never summed: one siren must be enough."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gis_data.grid import Mask, Raster
from planning.coverage.footprint import Footprint, footprint
from planning.sirens import Siren
from planning.study import Study
from planning.work import Work


@dataclass(frozen=True, eq=False)
class Coverage:
    """Levels are NaN where there is no listener, or where nothing arrives."""

    footprints: tuple[Footprint, ...]
    level_db: Raster  # of the loudest siren
    counted_db: Raster  # the same, but no more than the DSNS formula allows
    margin_db: Raster
    covered: Mask


def survey(study: Study, sirens: Sequence[Siren], work: Work) -> Coverage:
    level_db, counted_db = (np.full(study.grid.shape, -np.inf, np.float32) for _ in range(2))
    footprints = []
    for one, window, level, counted in work.map(
        "Coverage", partial(footprint, study), sirens, len(sirens)
    ):
        np.maximum(level_db[window], level, out=level_db[window])
        np.maximum(counted_db[window], counted, out=counted_db[window])
        footprints.append(one)
    silent = np.isinf(level_db)
    level_db[silent] = counted_db[silent] = np.nan
    margin_db = counted_db - study.needed_db
    return Coverage(tuple(footprints), level_db, counted_db, margin_db, margin_db >= 0)
