"""Proposing sites: high roofs and high ground, near people and noise."""

import math

import numpy as np
from scipy import ndimage

from gis_data.blocks import best_in_blocks
from gis_data.grid import Mask, Raster
from planning.acoustics.path.flat import flat_radius_m
from planning.models import Model
from planning.sirens import Site
from planning.study import Study

FEWEST_SITES, MOST_SITES = 500, 20_000
SITES_PER_RADIUS = 2.5
TOWN_LOSS_DB = 8  # a guess at what buildings take, for the spacing only
NEIGHBOURHOOD_M = 150
SHORE_M = 1  # away from people, lower ground may be the sea
# The height that a site may give up to stand among twice the people, or in 1 dB more noise.
CROWD_M, NOISE_M = 2.0, 0.3


def propose_sites(study: Study, models: list[Model], demand: Mask) -> list[Site]:
    """The best cell in each block of a lattice, which is finer where noise shortens the reach."""
    grid, land = study.grid, study.landscape
    loudest = max(models, key=lambda model: model.level_1m_db - model.turning_db)
    level_db = loudest.level_1m_db - loudest.turning_db
    allowed = study.inside & study.surveyed
    if study.demands.excluded:
        allowed &= ~grid.mask(study.demands.excluded)

    near = _within(study, demand, NEIGHBOURHOOD_M) & allowed
    grades = np.where(near, np.rint(study.needed_db / 10).astype(np.int8), np.int8(-1))
    present, cells = np.unique(grades[near], return_counts=True)
    in_town_db = level_db - TOWN_LOSS_DB * bool(study.buildings)
    radii_m = [
        flat_radius_m(in_town_db, 10.0 * g, loudest.frequency_hz, loudest.height_m) for g in present
    ]
    sides = np.clip(radii_m, grid.cell_m, land.range_m) / (SITES_PER_RADIUS * grid.cell_m)
    count = max(1, float(np.sum(cells / sides**2)))
    sides *= math.sqrt(count / np.clip(count, FEWEST_SITES, MOST_SITES))
    score_m = _score_m(study, NEIGHBOURHOOD_M)
    sites = [
        s
        for g, side in zip(present, sides, strict=True)
        for s in _best(study, score_m, grades == g, side)
    ]

    # A hill or a field between two villages may serve both.
    tallest_m = max(model.height_m for model in loudest.on_each_mast())
    needed_db = float(study.needed_db[demand].min())
    reach_m = min(land.range_m, flat_radius_m(level_db, needed_db, loudest.frequency_hz, tallest_m))
    between = _within(study, demand, reach_m) & allowed & ~near
    if study.settings.terrain.paths:
        between &= land.elevation_m > SHORE_M
    side = max(reach_m / (1.5 * grid.cell_m), math.sqrt(2 * between.sum() / MOST_SITES))
    return sites + _best(study, _score_m(study, 0.9 * reach_m), between, side)


def _size(study: Study, reach_m: float) -> int:
    return 2 * math.ceil(reach_m / study.grid.cell_m) + 1


def _within(study: Study, cells: Mask, reach_m: float) -> Mask:
    return np.asarray(ndimage.maximum_filter(cells, _size(study, reach_m)))


def _score_m(study: Study, reach_m: float) -> Raster:
    size, land = _size(study, reach_m), study.landscape
    score_m: Raster = ndimage.uniform_filter(
        study.people * np.float32(size**2), size, mode="constant"
    )
    np.log2(1 + score_m.clip(min=0), out=score_m)
    score_m *= CROWD_M
    score_m += land.elevation_m
    score_m += land.building_m
    score_m += NOISE_M * study.needed_db
    return score_m


def _best(study: Study, score_m: Raster, among: Mask, side: float) -> list[Site]:
    cells = best_in_blocks(np.where(among, score_m, np.float32(-np.inf)), max(4, round(side)))
    x_m, y_m = study.grid.centres(*cells)
    return [Site(x, y) for x, y in zip(x_m.tolist(), y_m.tolist(), strict=True)]
