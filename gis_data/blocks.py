"""Picking cells out of a raster."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gis_data.grid import Mask, Raster, Window


def best_in_blocks(
    score: NDArray[np.floating], side: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row and column of the highest score in each square block that has a finite one."""
    padded = np.pad(score, [(0, -cells % side) for cells in score.shape], constant_values=-np.inf)
    squares = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)
    blocks = squares.reshape(*squares.shape[:2], -1)
    block_rows, block_columns = np.nonzero(np.isfinite(blocks.max(axis=2)))
    rows, columns = np.divmod(blocks.argmax(axis=2)[block_rows, block_columns], side)
    return block_rows * side + rows, block_columns * side + columns


def busiest(weights: Raster, reach: int, most: int) -> list[tuple[int, int, float]]:
    """Row, column and weight of the squares that hold most, each counting what the others left.

    A square reaches this many cells from its middle, which is a cell with some weight.
    """
    weights, side = weights.astype(np.float32), 2 * reach + 1
    totals = ndimage.uniform_filter(weights, side, mode="constant") * (weights > 0)
    found = []
    for _ in range(most):
        row, column = map(int, np.unravel_index(totals.argmax(), totals.shape))
        own, touched, read = (_square(row, column, n * reach) for n in (1, 2, 3))
        if not weights[row, column] > 0:
            break
        found.append((row, column, float(weights[own].sum(dtype=np.float64))))
        weights[own] = 0
        again = ndimage.uniform_filter(weights[read], side, mode="constant") * (weights[read] > 0)
        inner = tuple(
            slice(t.start - r.start, t.stop - r.start) for t, r in zip(touched, read, strict=True)
        )
        totals[touched] = again[inner]
    return found


def _square(row: int, column: int, reach: int) -> Window:
    return np.s_[max(0, row - reach) : row + reach + 1, max(0, column - reach) : column + reach + 1]


def extent(cells: Mask) -> Window:
    """The smallest window that holds all these cells; an empty one if there are none."""
    rows, columns = (
        slice(int(some[0]), int(some[-1]) + 1) if len(some) else slice(0, 0)
        for some in (np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0)))
    )
    return rows, columns


def within(outer: Window, inner: Window) -> Window:
    """A window of a window, as a window of the whole."""
    rows, columns = (
        slice(o.start + i.start, o.start + i.stop) for o, i in zip(outer, inner, strict=True)
    )
    return rows, columns
