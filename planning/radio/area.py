"""The link margin that a unit would have anywhere in a study."""

import math
from collections.abc import Sequence

import numpy as np

from gis_data.grid import Raster
from planning.coverage.landscape import ROOF_MAST_M
from planning.radio.loss import Floats
from planning.radio.network import link_margins_db
from planning.study import Study
from planning.study_file import RadioSettings
from planning.work import Work

MOST_POINTS = 30_000  # each needs a profile to every gateway


def margin_map_db(
    study: Study, masts: Sequence[tuple[float, float, float]], mast_m: float
) -> Raster:
    """To the best of these gateways, from a mast in the middle of each block; NaN out of range."""
    grid, settings = study.grid, study.settings.radio or RadioSettings()
    side = math.ceil(math.sqrt(grid.shape[0] * grid.shape[1] / MOST_POINTS))
    middles = (np.minimum(np.arange(0, size, side) + side // 2, size - 1) for size in grid.shape)
    rows, columns = np.meshgrid(*middles, indexing="ij")
    roofs_m = study.landscape.building_m[rows, columns]
    heights_m = np.where(roofs_m < mast_m, mast_m, roofs_m + ROOF_MAST_M)
    units = np.column_stack([part.ravel() for part in (*grid.centres(rows, columns), heights_m)])

    def margins_db(mast: tuple[float, float, float]) -> Floats:
        return link_margins_db(study, np.array([mast]), units, settings)

    best_db = np.max(list(Work().map("Radio", margins_db, masts, len(masts))), axis=0)
    blocks = np.where(np.isfinite(best_db), best_db, np.nan).astype(np.float32).reshape(rows.shape)
    return blocks.repeat(side, 0).repeat(side, 1)[: grid.shape[0], : grid.shape[1]].copy()
