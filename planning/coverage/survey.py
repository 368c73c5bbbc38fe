"""What a set of sirens covers together. Levels are never summed: one siren must be enough."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gis_data.grid import Mask, Raster
from planning.coverage.footprint import Footprint, footprint
from planning.sirens import Siren
from planning.study import Study
from planning.work import Work


@dataclass(frozen=True, eq=False)
class Coverage:
    footprints: tuple[Footprint, ...]
    level_db: Raster  # of the loudest siren; NaN where there is no listener, or nothing arrives
    margin_db: Raster

    @cached_property
    def covered(self) -> Mask:
        return self.margin_db >= 0


def survey(study: Study, sirens: Sequence[Siren], work: Work) -> Coverage:
    level_db, margin_db = (np.full(study.grid.shape, -np.inf, np.float32) for _ in range(2))
    footprints = []
    for one, level, margin in work.map("Coverage", partial(footprint, study), sirens, len(sirens)):
        np.maximum(level_db[one.window], level, out=level_db[one.window])
        np.maximum(margin_db[one.window], margin, out=margin_db[one.window])
        footprints.append(one)
    silent = np.isinf(level_db)
    level_db[silent] = margin_db[silent] = np.nan
    return Coverage(tuple(footprints), level_db, margin_db)
