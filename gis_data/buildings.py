"""Buildings on the grid: what screens sound, and where people live."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from gis_data.cells import parse_number
from gis_data.grid import Grid, Raster
from gis_data.layer import Layer, Shapes
from gis_data.notes import Note, Notes

STOREY_M = 3.0
TALLEST_M = 1000
HEIGHT_COLUMNS = ("height", "height_m")


@dataclass(frozen=True)
class Buildings:
    shapes: Shapes
    heights_m: NDArray[np.float64]
    points: NDArray[np.float64]  # one x, y on each building
    floor_area_m2: NDArray[np.float64]
    number: NDArray[np.int32]  # on the grid: which building, counted from 1; 0 in the open
    roofs_m: Raster  # on the grid; 0 in the open


def grid_buildings(
    layer: Layer, height: str | None, default_height_m: float, grid: Grid, notes: Notes
) -> Buildings:
    height_m = layer.numbers(height, HEIGHT_COLUMNS, 0, TALLEST_M, "m")
    if layer.has("storeys"):
        _count_storeys(layer, height_m, notes)
    unknown = ~(height_m > 0)
    if unknown.any():
        height_m[unknown] = default_height_m
        notes.assumptions.append(
            Note.of(
                "{count:,} of {total:,} buildings have no height; {height_m:g} m is assumed.",
                count=int(unknown.sum()),
                total=len(height_m),
                height_m=default_height_m,
            )
        )
    area_m2 = shapely.area(layer.shapes)
    is_wall = shapely.get_dimensions(layer.shapes) == 1
    is_point = shapely.get_dimensions(layer.shapes) == 0
    area_m2[is_point] = grid.cell_m**2

    number = np.zeros(grid.shape, np.int32)
    tallest_last = np.argsort(height_m, kind="stable")
    # A wall takes every cell that it touches, or rays would slip between its cells.
    for chosen, touched in ((is_wall, True), (~is_wall, False)):
        order = tallest_last[chosen[tallest_last]]
        grid.burn(layer.shapes[order], order + 1, number, touched)
    storeys = np.maximum(1, np.round(height_m / STOREY_M))
    roofs_m = np.append(0, height_m).astype(np.float32)[number]
    return Buildings(layer.shapes, height_m, layer.points, area_m2 * storeys, number, roofs_m)


def _count_storeys(layer: Layer, height_m: NDArray[np.float64], notes: Notes) -> None:
    """A cell such as "2-3" counts as not given."""
    storeys = np.array([parse_number(cell, "") if cell else 0 for cell in layer.texts("storeys")])
    counted = ~(height_m > 0) & (storeys > 0) & (storeys * STOREY_M <= TALLEST_M)
    if counted.any():
        height_m[counted] = storeys[counted] * STOREY_M
        notes.assumptions.append(
            Note.of(
                "{count:,} buildings have storeys but no height; "
                "{height_m:g} m a storey is assumed.",
                count=int(counted.sum()),
                height_m=STOREY_M,
            )
        )
