"""The Irregular Terrain Model's median loss, from itmlogic, beside ours on the same profiles."""

import math

import numpy as np
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar

from planning.radio.loss import path_loss_db

MHZ, GATEWAY_M, UNIT_M = 869.525, 20.0, 15.0


def longley_rice_db(ground_m, length_m):
    """Vertical polarisation, average ground, and a continental temperate climate."""
    prop = {
        "hg": [GATEWAY_M, UNIT_M],
        "pfl": [len(ground_m) - 1, length_m / (len(ground_m) - 1), *ground_m],
    }
    prop |= {"lvar": 5, "mdvarx": 12, "klimx": 5, "klim": 5, "mdvar": 12, "kwx": 0}
    prop["wn"], prop["gme"], prop["ens"], prop["zgnd"] = qlrps(MHZ, 0, 301, 1, 15, 0.005)
    beyond_free_db, _ = avar(0, 0, 0, qlrpfl(prop))
    return 32.45 + 20 * math.log10(MHZ * length_m / 1000) + beyond_free_db


def compare(elevation_m, cell_m, count, seed=1):
    """Rows of ours and theirs, on random paths of 1 to 20 km with a point each 30 m or cell."""
    chance, rows = np.random.default_rng(seed), []
    while len(rows) < count:
        start, end = chance.random((2, 2)) * (np.array(elevation_m.shape) - 1)
        if 1000 <= (length_m := math.dist(start, end) * cell_m) <= 20_000:
            cells = np.linspace(start, end, int(length_m / max(cell_m, 30)) + 1).round().astype(int)
            ground_m = elevation_m[tuple(cells.T)].astype(float)
            ours_db = path_loss_db(
                ground_m, ground_m, length_m, GATEWAY_M, UNIT_M, 299.792458 / MHZ
            )
            rows.append((ours_db, longley_rice_db(ground_m.tolist(), length_m)))
    return np.array(rows)
