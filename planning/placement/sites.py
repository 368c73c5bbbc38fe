"""Proposing sites where a study lists none: high roofs and high ground, near people and noise."""

import math

import numpy as np
from scipy import ndimage

from gis_data.blocks import best_in_blocks
from planning.sirens import Site
from planning.study import Study

MOST_SITES = 2500
CLOSEST_CELLS = 8
NEIGHBOURHOOD_M = 150
# The height that a site may give up to stand among twice the people, or in 1 dB more noise.
CROWD_M, NOISE_M = 2.0, 0.3


def propose_sites(study: Study) -> list[Site]:
    """The best cell in each block of a lattice laid over the inhabited part of the area."""
    grid, land = study.grid, study.landscape
    size = 2 * math.ceil(NEIGHBOURHOOD_M / grid.cell_m) + 1
    allowed = ndimage.maximum_filter(study.people > 0, size) & study.inside & study.surveyed
    crowd = np.maximum(0, ndimage.uniform_filter(study.people, size)) * size**2
    score_m = land.elevation_m + land.building_m + CROWD_M * np.log2(1 + crowd)
    score_m += NOISE_M * study.needed_db
    score_m[~allowed] = -np.inf

    side = max(CLOSEST_CELLS, math.ceil(math.sqrt(allowed.sum() / MOST_SITES)))
    x_m, y_m = grid.centres(*best_in_blocks(score_m, side))
    return [Site(x, y) for x, y in zip(x_m.tolist(), y_m.tolist(), strict=True)]
