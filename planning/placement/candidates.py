"""The sirens that could stand at each site, and whom each would cover."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gis_data.grid import Mask
from planning.coverage.footprint import emitter_of, heard_db
from planning.models import Model
from planning.sirens import Siren, Site
from planning.study import Study
from planning.work import Work

Options = list[Siren]  # those of one site

TILE_CELLS = 256
SITES_PER_TASK = 32
BEARINGS_DEG = range(0, 360, 45)


def options_at(study: Study, site: Site, models: list[Model]) -> Options:
    """Every model on each of its masts, and a directional one towards each point of the compass."""
    cheapest: dict[tuple[str, float, float], Siren] = {}
    for model in sorted((m for each in models for m in each.on_each_mast()), key=lambda m: m.cost):
        mast_m = site.height_m or model.height_m
        height_m = study.landscape.mounted_height_m(site.x_m, site.y_m, mast_m)
        free = model.pattern == "directional" and model.bearing_deg is None
        for bearing_deg in BEARINGS_DEG if free else [model.bearing_deg or 0]:
            siren = Siren(site.name, site, model, height_m, bearing_deg=bearing_deg)
            cheapest.setdefault((model.name, height_m, bearing_deg), siren)
    return list(cheapest.values())


def upgrades_of(study: Study, siren: Siren, models: list[Model]) -> Options:
    """Louder models, on the mast that is there."""
    louder = [model for model in models if model.level_1m_db > siren.model.level_1m_db]
    options = options_at(study, replace(siren.site, height_m=siren.height_m), louder)
    return [replace(option, name=siren.name, existing=True, upgraded=True) for option in options]


def in_tile_order(study: Study, sites: list[Options]) -> list[Options]:
    return sorted(sites, key=lambda options: _tile(study, options))


def _tile(study: Study, options: Options) -> tuple[int, int]:
    row, column = study.grid.cells(options[0].site.x_m, options[0].site.y_m)
    return int(row) // TILE_CELLS, int(column) // TILE_CELLS


def cover_matrix(study: Study, sites: list[Options], demand: Mask, work: Work) -> sparse.csc_array:
    """The demand's cells by the options. A task carries only the tile that its sites reach."""
    number = np.cumsum(demand, dtype=np.int32).reshape(demand.shape)
    number *= demand  # counted from 1
    batches: list[list[Options]] = []
    for _, group in groupby(sites, lambda options: _tile(study, options)):
        some = list(group)
        batches += [some[n : n + SITES_PER_TASK] for n in range(0, len(some), SITES_PER_TASK)]

    def tasks() -> Iterator[tuple[Study, NDArray[np.int32], list[Options]]]:
        for batch in batches:
            window = study.within_range([options[0].site for options in batch])
            yield study.crop(window), number[window], batch

    done = work.map("Footprints", _cover_tile, tasks(), len(batches))
    columns = [column for some in done for column in some]
    starts = np.cumsum([0, *map(len, columns)])
    rows = np.concatenate([np.empty(0, np.int32), *columns])
    starts = starts.astype(np.int32) if len(rows) < 2**31 else starts
    shape = int(demand.sum()), len(columns)
    return sparse.csc_array((np.ones(len(rows), np.bool_), rows, starts), shape=shape)


def _cover_tile(task: tuple[Study, NDArray[np.int32], list[Options]]) -> list[NDArray[np.int32]]:
    study, number, sites = task
    needed = np.where(number > 0, 10 ** (study.needed_db / 10), np.inf)
    columns = []
    for options in sites:
        losses = {
            emitter: study.landscape.loss(emitter) for emitter in set(map(emitter_of, options))
        }
        for siren in options:
            loss = losses[emitter_of(siren)]
            # A cheap first pass leaves few cells for the full rule.
            loudest = 1.01 * 10 ** ((siren.model.level_1m_db + study.correction_db) / 10)
            near = np.flatnonzero(loss.gain * loudest >= needed[loss.window])
            rows, across = np.divmod(near, loss.gain.shape[1])
            cells = rows + loss.window[0].start, across + loss.window[1].start
            _, counted_db = heard_db(study, siren, cells, loss.gain[rows, across])
            columns.append(number[cells][counted_db >= study.needed_db[cells]] - 1)
    return columns
