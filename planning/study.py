"""A study: an area with its terrain, buildings, people and noise on one grid, and its criteria."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from gis_data.buildings import Buildings
from gis_data.grid import Grid, Mask, Raster
from gis_data.notes import Notes
from planning.coverage.calibration import Calibration
from planning.coverage.landscape import Landscape
from planning.sirens import Siren, Site
from planning.study_file import Listeners, Period, StudyFile


@dataclass(frozen=True, eq=False)
class Noise:
    level_db: Raster
    measured: Mask


@dataclass(frozen=True)
class HearingZone:
    """Where people with impaired hearing need a wider margin, or a visual signal."""

    name: str
    shape: shapely.Geometry
    extra_db: float
    visual: bool


@dataclass(frozen=True, eq=False)
class Study:
    path: Path
    settings: StudyFile
    area: shapely.Geometry
    landscape: Landscape
    buildings: Buildings | None
    surveyed: Mask  # where the terrain is known
    people: Raster  # in the outdoor cells where they listen
    people_outside: float
    noise: dict[Period, Noise]
    hearing_zones: tuple[HearingZone, ...]
    sirens: tuple[Siren, ...]
    sites: tuple[Site, ...]
    notes: Notes
    calibration: Calibration | None = None
    correction_db: float = 0

    @property
    def grid(self) -> Grid:
        return self.landscape.grid

    @cached_property
    def inside(self) -> Mask:
        return self.grid.mask(self.area)

    @cached_property
    def listening(self) -> Mask:
        """The cells that have a level: in the area, outdoors, and on known ground."""
        return np.asarray(self.inside & self.surveyed & (self.landscape.building_m == 0))

    @cached_property
    def nearest_outdoors(self) -> NDArray[np.int32]:
        """The row and the column of the outdoor cell that speaks for each cell."""
        built = self.landscape.building_m > 0
        return np.asarray(
            ndimage.distance_transform_edt(built, return_distances=False, return_indices=True)
        )

    @property
    def noise_db(self) -> Raster:
        return self.noise[self.settings.criteria.period].level_db

    @cached_property
    def loudest_noise_db(self) -> Raster:
        return np.asarray(np.max([noise.level_db for noise in self.noise.values()], axis=0))

    @cached_property
    def needed_db(self) -> Raster:
        """The outdoor level that covers each cell, in the case that the study designs for."""
        return self.needed_in_db(self.settings.criteria.period, self.settings.criteria.listeners)

    def needed_in_db(self, period: Period, listeners: Listeners) -> Raster:
        criteria = self.settings.criteria
        # Walls take as much off the noise as off the signal, so only the floor rises indoors.
        floor_db = criteria.min_db + (
            (criteria.indoor_loss_db or 0) if listeners == "indoors" else 0
        )
        needed_db = (self.noise[period].level_db + criteria.margin_db).clip(min=floor_db)
        if zones := sorted(self.hearing_zones, key=lambda zone: zone.extra_db):
            extra_db = np.zeros_like(needed_db)
            self.grid.burn([z.shape for z in zones], [z.extra_db for z in zones], extra_db, True)
            needed_db += extra_db
        return needed_db
