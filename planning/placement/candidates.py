"""Which people each possible siren would cover."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gis_data.grid import Mask
from planning.coverage.footprint import emitter_of, heard_db
from planning.sirens import Siren, Site
from planning.study import Study
from planning.work import Work


def candidates(
    study: Study, sites: list[Site], demand: Mask, work: Work
) -> tuple[list[Siren], sparse.csc_array]:
    """Every model at every site, and a matrix of the demand's cells by those sirens."""
    options = [_options(study, site) for site in sites]
    number = np.cumsum(demand, dtype=np.int32).reshape(demand.shape) - 1
    needed = np.where(demand, 10 ** (study.needed_db / 10), np.inf)
    cover = partial(_covered_cells, study, needed, number)
    columns = [c for some in work.map("Footprints", cover, options, len(options)) for c in some]
    starts = np.cumsum([0, *map(len, columns)])
    covers = sparse.csc_array(
        (np.ones(starts[-1], np.bool_), np.concatenate(columns), starts),
        shape=(int(demand.sum()), len(columns)),
    )
    return [siren for sirens in options for siren in sirens], covers


def _options(study: Study, site: Site) -> list[Siren]:
    sirens = []
    for model in study.settings.models:
        height_m = study.landscape.mounted_height_m(site.x_m, site.y_m, model.height_m)
        free = model.pattern == "directional" and model.bearing_deg is None
        for bearing_deg in range(0, 360, 45) if free else [model.bearing_deg or 0]:
            sirens.append(Siren(site.name, site, model, height_m, bearing_deg=bearing_deg))
    return sirens


def _covered_cells(
    study: Study, needed: NDArray[np.floating], number: NDArray[np.int32], sirens: list[Siren]
) -> list[NDArray[np.int32]]:
    losses = {emitter: study.landscape.loss(emitter) for emitter in set(map(emitter_of, sirens))}
    columns = []
    for siren in sirens:
        loss = losses[emitter_of(siren)]
        # A cheap first pass leaves few cells for the full rule.
        loudest = 1.01 * 10 ** ((siren.model.level_1m_db + study.correction_db) / 10)
        rows, across = np.nonzero(loss.gain * loudest >= needed[loss.window])
        cells = rows + loss.window[0].start, across + loss.window[1].start
        _, counted_db = heard_db(study, siren, cells, loss.gain[rows, across])
        columns.append(number[cells][counted_db >= study.needed_db[cells]])
    return columns
