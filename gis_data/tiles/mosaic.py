"""Tiles whose cells line up are read as one raster, so that no seam is left between them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from gis_data.grid import Grid, Raster, Window
from gis_data.tiles.tile import Tile, split, transformer

NODE_STEP = 16  # cells of the grid; a projection is straight over so few
ALIGNED_CELLS = 0.01

Reduce = Callable[[Raster], Raster]  # over the axes 1 and 3
Positions = NDArray[np.float64]


@dataclass(frozen=True)
class Mosaic:
    """Rows and columns are counted from the corner of the first tile."""

    first: Tile
    corners: list[tuple[Tile, int, int]]

    def nodes(self, grid: Grid) -> Positions:
        """The row and the column under every few cells of the grid, and just beyond it."""
        rows, columns = (np.arange(0, size + NODE_STEP, NODE_STEP) for size in grid.shape)
        centres = grid.centres(*np.meshgrid(rows, columns, indexing="ij"))
        # By PROJ, as vectors are, so that both get the same datum shift.
        x, y = transformer(grid.crs, self.first.crs).transform(*centres)
        with np.errstate(invalid="ignore"):
            if self.first.crs.is_geographic:  # longitudes may run from 0 to 360
                middle, _ = self.first.transform @ (self.first.stored.shape[1] / 2, 0)
                x -= 360 * np.round((x - middle) / 360)
            return np.array(~self.first.transform @ (x, y))[::-1]

    def window(self, grid: Grid, margin_cells: int) -> Window | None:
        """What lies under the grid, if anything does."""
        nodes = self.nodes(grid)
        if not np.isfinite(nodes).all():
            return None
        starts = np.array([corner for _, *corner in self.corners])
        stops = starts + [tile.stored.shape for tile, _, _ in self.corners]
        low = np.maximum(np.floor(nodes.min(axis=(1, 2))) - margin_cells, starts.min(axis=0))
        high = np.minimum(np.ceil(nodes.max(axis=(1, 2))) + margin_cells, stops.max(axis=0))
        if (low >= high).any():
            return None
        return slice(int(low[0]), int(high[0])), slice(int(low[1]), int(high[1]))

    def transform(self, window: Window, block: int = 1) -> Affine:
        corner = Affine.translation(window[1].start, window[0].start)
        return self.first.transform @ corner @ Affine.scale(block)

    def read(self, window: Window) -> Raster:
        """Where tiles overlap, the first that has data holds."""
        rows, columns = window
        values = np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan, np.float32)
        for tile, row, column in self.corners:
            top, bottom = max(rows.start, row), min(rows.stop, row + tile.stored.shape[0])
            left = max(columns.start, column)
            right = min(columns.stop, column + tile.stored.shape[1])
            if top < bottom and left < right:
                part = values[_less(top, bottom, rows.start), _less(left, right, columns.start)]
                cells = tile.read((_less(top, bottom, row), _less(left, right, column)))
                np.copyto(part, cells, where=np.isnan(part))
        return values

    def read_blocks(self, window: Window, block: int, reduce: Reduce) -> Raster:
        """One value for each square of so many cells, without ever holding all the cells."""
        strips = []
        for strip in map(self.read, split(window, block)):
            if block > 1:
                edges = [(0, -size % block) for size in strip.shape]
                strip = np.pad(strip, edges, constant_values=np.nan)
                strip = reduce(strip.reshape(len(strip) // block, block, -1, block))
            strips.append(strip)
        return np.concatenate(strips)

    def block_for(self, grid: Grid) -> int:
        """How many of its cells fit across one of the grid's."""
        fit = math.floor(1.01 * grid.cell_m / self.first.cell_m)
        return max(1, min(fit, *self.first.stored.shape))


def mosaics(tiles: Sequence[Tile]) -> list[Mosaic]:
    found: list[Mosaic] = []
    for tile in tiles:
        corner = _corner(tile, found[-1].first) if found else None
        if corner:
            found[-1].corners.append((tile, *corner))
        else:
            found.append(Mosaic(tile, [(tile, 0, 0)]))
    return found


def positions(nodes: Positions, grid: Grid) -> Iterator[tuple[Window, Positions]]:
    """For each strip of the grid, the rows and columns under all its cells."""
    left, across = np.divmod(np.arange(grid.shape[1]), NODE_STEP)
    for strip in split((slice(0, grid.shape[0]), slice(0, grid.shape[1]))):
        top, down = np.divmod(np.arange(strip[0].start, strip[0].stop), NODE_STEP)
        rows = nodes[:, top] + np.diff(nodes, axis=1)[:, top] * (down[:, None] / NODE_STEP)
        steps = np.diff(rows, axis=2).take(left, axis=2) * (across / NODE_STEP)
        yield strip, rows.take(left, axis=2) + steps


def _corner(tile: Tile, first: Tile) -> tuple[int, int] | None:
    rows, columns = tile.stored.shape
    own = np.array([[0, columns, 0], [0, 0, rows]])
    shifts = np.array(~first.transform @ tile.transform @ tuple(own)) - own
    whole = np.round(shifts[:, :1])
    if tile.crs != first.crs or np.abs(shifts - whole).max() > ALIGNED_CELLS:
        return None
    return int(whole[1, 0]), int(whole[0, 0])


def _less(start: int, stop: int, origin: int) -> slice:
    return slice(start - origin, stop - origin)
