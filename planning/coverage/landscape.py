"""All that decides how much sound is lost on its way. No siren's level is part of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gis_data.grid import Grid, Raster, Window
from planning.acoustics.air import Air, Weather
from planning.acoustics.bands import Spectrum
from planning.acoustics.terms import LISTENER_HEIGHT_M, ground_zone
from planning.coverage.profile import Rasters
from planning.coverage.sweep import BAND, Settings, Source, sweep

CACHE_BYTES = 250_000_000
ROOF_MAST_M = 3.0


@dataclass(frozen=True)
class Emitter:
    x_m: float
    y_m: float
    height_m: float
    spectrum: Spectrum


@dataclass(frozen=True)
class Loss:
    window: Window
    gain: Raster  # the energy that arrives, relative to that at 1 m; 0 out of range


@dataclass(frozen=True, eq=False)
class Landscape:
    grid: Grid
    elevation_m: Raster
    building_m: Raster
    ground_factor: Raster | float = 0.5
    forest: Raster | None = None  # 1 among trees, else 0
    canopy_m: float = 15
    air: Air = Air()  # noqa: RUF009 (it is frozen)
    weather: Weather = "adverse"
    range_m: float = 3000

    @property
    def reach_cells(self) -> int:
        return math.ceil(min(self.range_m / self.grid.cell_m, math.hypot(*self.grid.shape))) + 1

    @cached_property
    def cached_loss(self) -> Callable[[Emitter], Loss]:
        """`loss`, remembered: a louder siren at the same spot needs no new sweep."""
        size = max(1, CACHE_BYTES // (4 * (2 * self.reach_cells) ** 2))
        return lru_cache(maxsize=size)(self.loss)

    def crop(self, window: Window) -> "Landscape":
        rasters: dict[str, Any] = {
            k: v[window] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, grid=self.grid.crop(window), **rasters)

    def mounted_height_m(self, x_m: float, y_m: float, mast_m: float) -> float:
        """A siren whose mast would end inside a building stands on its roof."""
        roof_m = float(self.building_m[self.grid.cells(x_m, y_m)])
        return round(roof_m + ROOF_MAST_M, 2) if mast_m <= roof_m else mast_m

    def loss(self, emitter: Emitter, by_band: bool = False) -> Loss:
        window = self.grid.around(emitter.x_m, emitter.y_m, self.range_m)
        grid = self.grid.crop(window)
        layers = self.elevation_m, self.building_m, self.ground_factor, self.forest
        elevation_m, building_m, ground_factor, forest = (
            np.ascontiguousarray(layer[window])
            if isinstance(layer, np.ndarray)
            else np.empty((0, 0), np.float32)
            for layer in layers
        )
        settings = Settings(
            cell_m=float(grid.cell_m),
            range_m=float(self.range_m),
            reach=self.reach_cells,
            height_m=float(emitter.height_m),
            ground_factor=0.0 if ground_factor.size else float(self.ground_factor),
            canopy_m=float(self.canopy_m),
            downwind=self.weather == "downwind",
            upwind=self.weather == "adverse",
        )
        gain = np.zeros((len(emitter.spectrum.bands) if by_band else 1, *grid.shape), np.float32)
        row = np.clip((grid.north_m - emitter.y_m) / grid.cell_m, 0, grid.shape[0] - 1e-3)
        column = np.clip((emitter.x_m - grid.west_m) / grid.cell_m, 0, grid.shape[1] - 1e-3)
        rasters = Rasters(elevation_m, building_m, ground_factor, forest)
        sweep(rasters, Source(row, column), settings, self._bands(emitter), gain)
        return Loss(window, gain if by_band else gain[0])

    def _bands(self, emitter: Emitter) -> np.typing.NDArray[np.void]:
        spectrum = emitter.spectrum
        return np.array(
            [
                (
                    share,
                    self.air.absorption_db_per_m(band.hz),
                    band.wavelength_m,
                    band.octave,
                    ground_zone(band.octave, emitter.height_m),
                    ground_zone(band.octave, LISTENER_HEIGHT_M),
                )
                for band, share in zip(spectrum.bands, spectrum.shares, strict=True)
            ],
            BAND,
        )
