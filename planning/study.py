"""A study: an area with its terrain, buildings, people and noise on one grid, and its criteria."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from gis_data.buildings import Buildings
from gis_data.grid import Grid, Mask, Raster, Window
from gis_data.notes import Notes
from planning.coverage.calibration import Calibration
from planning.coverage.landscape import Landscape
from planning.sirens import Gateway, Siren, Site
from planning.study_file import Listeners, Period, StudyFile


@dataclass(frozen=True)
class NoiseReading:
    name: str
    x_m: float
    y_m: float
    level_db: float


@dataclass(frozen=True, eq=False)
class Noise:
    level_db: Raster
    measured: Mask
    readings: tuple[NoiseReading, ...] = ()  # the loudest at each point, the loudest first


@dataclass(frozen=True)
class HearingZone:
    """Where people with impaired hearing need a wider margin, or a visual signal."""

    name: str
    shape: shapely.Geometry
    extra_db: float
    visual: bool


@dataclass(frozen=True)
class Place:
    """A school or a hospital, say, which must be covered."""

    name: str
    x_m: float
    y_m: float


@dataclass(frozen=True)
class Region:
    name: str
    shape: shapely.Geometry
    floor: float  # the least share of its people to cover


@dataclass(frozen=True)
class Demands:
    places: tuple[Place, ...] = ()
    regions: tuple[Region, ...] = ()
    excluded: shapely.Geometry | None = None
    pinned: tuple[Siren, ...] = ()  # to be kept just as they are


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
    demands: Demands = field(default_factory=Demands)
    gateways: tuple[Gateway, ...] = ()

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
        return reduce(np.maximum, (noise.level_db for noise in self.noise.values()))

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

    @cached_property
    def region_numbers(self) -> NDArray[np.int32]:
        """Each cell's region, counted from 1. Where regions overlap, the smallest holds."""
        regions = self.demands.regions
        numbers = np.zeros(self.grid.shape, np.int32)
        order = sorted(range(len(regions)), key=lambda n: -regions[n].shape.area)
        self.grid.burn([regions[n].shape for n in order], [n + 1 for n in order], numbers)
        return numbers

    def people_by_region(self, people: Raster) -> NDArray[np.float64]:
        """Indexed by `region_numbers`."""
        count = len(self.demands.regions) + 1
        return np.asarray(np.bincount(self.region_numbers.ravel(), people.ravel(), count), float)

    def listener_of(self, place: Place) -> tuple[int, int]:
        """The outdoor cell where a place is judged."""
        row, column = self.nearest_outdoors[:, *self.grid.cells(place.x_m, place.y_m)]
        return int(row), int(column)

    def within_range(self, sites: Sequence[Site]) -> Window:
        windows = [self.grid.around(site.x_m, site.y_m, self.landscape.range_m) for site in sites]
        rows, columns = (
            slice(min(part.start for part in parts), max(part.stop for part in parts))
            for parts in zip(*windows, strict=True)
        )
        return rows, columns

    def crop(self, window: Window) -> "Study":
        """A tile that is enough to compute footprints in, and small enough to send to a worker."""
        period = self.settings.criteria.period
        noise = self.noise[period]
        tile = replace(
            self,
            area=shapely.Polygon(),
            landscape=self.landscape.crop(window),
            buildings=None,
            surveyed=self.surveyed[window],
            people=self.people[window],
            noise={period: Noise(noise.level_db[window], noise.measured[window])},
            hearing_zones=(),
            sirens=(),
            sites=(),
            notes=Notes(),
            calibration=None,
            demands=Demands(),
        )
        for name in ("inside", "listening", "needed_db"):
            vars(tile)[name] = getattr(self, name)[window]
        return tile
