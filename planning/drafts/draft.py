"""The coverage of a set of sirens, quick to have again when one of them has changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gis_data.grid import Mask, Raster, Window
from planning.coverage.footprint import Footprint, footprint
from planning.coverage.survey import count_covering
from planning.sirens import Siren
from planning.study import Study
from planning.work import Work

# Levels are kept in hundredths of a decibel, which halves their memory.
Levels = NDArray[np.int16]
SILENT = -30_000
SPARE_SIRENS = 50  # remembered beyond the draft's own, for undoing


@dataclass(frozen=True, eq=False)
class Sound:
    footprint: Footprint
    window: Window
    level_cdb: Levels
    counted_cdb: Levels

    def at(self, row: int, column: int) -> tuple[int, int]:
        """Its counted level and its level in this cell."""
        rows, columns = self.window
        if not (rows.start <= row < rows.stop and columns.start <= column < columns.stop):
            return SILENT, SILENT
        cell = row - rows.start, column - columns.start
        return int(self.counted_cdb[cell]), int(self.level_cdb[cell])


class Drafter:
    """Remembers what each siren of one study covers."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._sounds: dict[Siren, Sound] = {}

    @cached_property
    def homes(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.study.people)

    @cached_property
    def speaker(self) -> NDArray[np.int32]:
        """For each cell, the number of the outdoor cell that speaks for it."""
        rows, columns = self.study.nearest_outdoors
        return np.asarray(rows * self.study.grid.shape[1] + columns, np.int32)

    def draft(self, sirens: Sequence[Siren]) -> "Draft":
        keys = [replace(siren, name="") for siren in sirens]
        new = [key for key in dict.fromkeys(keys) if key not in self._sounds]
        self._sounds |= zip(new, Work().map("Coverage", self._sound, new, len(new)), strict=True)
        for key in keys:
            self._sounds[key] = self._sounds.pop(key)  # the last used come last
        for key in list(self._sounds)[: -2 * len(keys) - SPARE_SIRENS]:
            del self._sounds[key]
        return Draft(self, sirens, [self._sounds[key] for key in keys])

    def _sound(self, siren: Siren) -> Sound:
        one, window, *levels_db = footprint(self.study, siren)
        level, counted = (np.floor(db * 100).clip(SILENT).astype(np.int16) for db in levels_db)
        return Sound(one, window, level, counted)


@dataclass(frozen=True, eq=False)
class Draft:
    drafter: Drafter
    sirens: Sequence[Siren]
    sounds: Sequence[Sound]

    @property
    def study(self) -> Study:
        return self.drafter.study

    @cached_property
    def heard(self) -> NDArray[np.int16]:
        return count_covering((sound.footprint for sound in self.sounds), self.study.grid.shape)

    @cached_property
    def covered(self) -> Mask:
        return self.heard >= self.study.settings.goal.redundancy

    @cached_property
    def covered_land(self) -> Mask:
        return np.asarray(self.covered.take(self.drafter.speaker) & self.study.inside)

    def people_in(self, cells: Mask) -> float:
        homes = self.drafter.homes
        return float(self.study.people.take(homes)[cells.take(homes)].sum(dtype=np.float64))

    def sole_people(self) -> list[float]:
        """For each siren, those who are covered only thanks to it."""
        people, needed = self.study.people, self.study.settings.goal.redundancy
        prints = (sound.footprint for sound in self.sounds)
        return [
            float(people[f.window].sum(where=f.covered & (self.heard[f.window] == needed)))
            for f in prints
        ]

    @cached_property
    def level_db(self) -> Raster:
        loudest = np.full(self.study.grid.shape, SILENT, np.int16)
        for sound in self.sounds:
            np.maximum(loudest[sound.window], sound.level_cdb, out=loudest[sound.window])
        return _decibels(loudest)

    @cached_property
    def margin_db(self) -> Raster:
        shape = self.study.settings.goal.redundancy, *self.study.grid.shape
        ranks = np.full(shape, SILENT, np.int16)
        for sound in self.sounds:
            counted = sound.counted_cdb
            for rank in ranks[:, *sound.window]:
                rank[:], counted = np.maximum(rank, counted), np.minimum(rank, counted)
        margin_db = _decibels(ranks[-1]) - self.study.needed_db
        # Rounding must not make a covered cell look short.
        return np.asarray(np.maximum(margin_db, 0, out=margin_db, where=self.covered))


def _decibels(levels: Levels) -> Raster:
    return np.where(levels == SILENT, np.float32(np.nan), levels / np.float32(100))
