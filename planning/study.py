"""A study: an area with its terrain, buildings, people and noise on one grid, and its criteria."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from gis_data.grid import Grid, Mask, Raster
from gis_data.notes import Notes
from planning.coverage.landscape import Landscape
from planning.sirens import Siren, Site
from planning.study_file import StudyFile


@dataclass(frozen=True, eq=False)
class Study:
    path: Path
    settings: StudyFile
    area: shapely.Geometry
    landscape: Landscape
    surveyed: Mask  # where the terrain is known
    people: Raster  # in the outdoor cells where they listen
    people_outside: float
    noise_db: Raster
    sirens: tuple[Siren, ...]
    sites: tuple[Site, ...]
    notes: Notes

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
    def needed_db(self) -> Raster:
        criteria = self.settings.criteria
        return (self.noise_db + criteria.margin_db).clip(min=criteria.min_db)
