"""The part of a grid that one picture shows, thinned to about one cell for each pixel."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gis_data.grid import Grid, Raster, Window


@dataclass(frozen=True)
class View:
    window: Window
    step: int  # cells to a pixel, each way
    grid: Grid  # of the pixels

    @classmethod
    def of(cls, grid: Grid, pixels: int, window: Window | None = None) -> "View":
        """With at most this many pixels along the longer side."""
        window = window or (slice(0, grid.shape[0]), slice(0, grid.shape[1]))
        part = grid.crop(window)
        step = math.ceil(max(part.shape) / pixels)
        rows, columns = (math.ceil(cells / step) for cells in part.shape)
        return cls(window, step, replace(part, cell_m=grid.cell_m * step, shape=(rows, columns)))

    def sample(self, raster: NDArray[Any]) -> NDArray[Any]:
        """One cell of each pixel."""
        return raster[self.window][:: self.step, :: self.step]

    def total(self, raster: NDArray[Any]) -> Raster:
        """The sum over each pixel, for what a sample would miss: people are in few cells."""
        sums = np.zeros(self.grid.shape, np.float32)
        for row, column in np.ndindex(self.step, self.step):
            part = raster[self.window][row :: self.step, column :: self.step]
            sums[: part.shape[0], : part.shape[1]] += part
        return sums
