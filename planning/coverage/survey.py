"""What a set of sirens covers together. Levels are never summed: one siren must be enough."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gis_data.blocks import within
from gis_data.grid import Mask, Raster, Window
from planning.coverage.footprint import Footprint, footprint
from planning.sirens import Siren
from planning.study import Study
from planning.work import Work

Heard = tuple[Footprint, Window, Raster, Raster]


@dataclass(frozen=True, eq=False)
class Coverage:
    """Levels are NaN where there is no listener, or where nothing arrives."""

    footprints: tuple[Footprint, ...]
    level_db: Raster  # of the loudest siren
    # No more than the DSNS formula allows; and where two must be heard, that of the second.
    counted_db: Raster
    margin_db: Raster
    covered: Mask

    def count(self, among: Callable[[Siren], bool] = lambda _: True) -> NDArray[np.int16]:
        """How many of these sirens cover each cell."""
        return count_covering((f for f in self.footprints if among(f.siren)), self.covered.shape)


def survey(study: Study, sirens: Sequence[Siren], work: Work) -> Coverage:
    level_db, *loudest_db = (
        np.full(study.grid.shape, -np.inf, np.float32)
        for _ in range(1 + study.settings.goal.redundancy)
    )
    footprints = []
    for one, window, level, counted in _each(study, sirens, work, "Coverage"):
        np.maximum(level_db[window], level, out=level_db[window])
        for rank_db in loudest_db[:-1]:
            rank_db[window], counted = (
                np.maximum(rank_db[window], counted),
                np.minimum(rank_db[window], counted),
            )
        np.maximum(loudest_db[-1][window], counted, out=loudest_db[-1][window])
        footprints.append(one)
    counted_db = loudest_db[-1]
    for raster in (level_db, counted_db):
        raster[np.isinf(raster)] = np.nan
    margin_db = counted_db - study.needed_db
    return Coverage(tuple(footprints), level_db, counted_db, margin_db, margin_db >= 0)


def times_heard(study: Study, sirens: Sequence[Siren], work: Work) -> NDArray[np.int16]:
    return count_covering(
        (one for one, *_ in _each(study, sirens, work, "Installed")), study.grid.shape
    )


def count_covering(footprints: Iterable[Footprint], shape: tuple[int, ...]) -> NDArray[np.int16]:
    count = np.zeros(shape, np.int16)
    for one in footprints:
        count[one.window] += one.covered
    return count


def _each(study: Study, sirens: Sequence[Siren], work: Work, step: str) -> Iterator[Heard]:
    if work.shares_memory:
        return work.map(step, partial(footprint, study), sirens, len(sirens))
    windows = [study.within_range([siren.site]) for siren in sirens]
    tasks = ((study.crop(w), w, siren) for w, siren in zip(windows, sirens, strict=True))
    return work.map(step, _in_tile, tasks, len(sirens))


def _in_tile(task: tuple[Study, Window, Siren]) -> Heard:
    tile, place, siren = task
    one, window, level_db, counted_db = footprint(tile, siren)
    return (
        replace(one, window=within(place, one.window)),
        within(place, window),
        level_db,
        counted_db,
    )
