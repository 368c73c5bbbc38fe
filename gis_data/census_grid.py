"""Population rasters, whose cells hold counts of people."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from gis_data.buildings import Buildings
from gis_data.grid import Grid, Raster
from gis_data.layer import Shapes
from gis_data.notes import Note, Notes
from gis_data.options import ReadOptions
from gis_data.people import spread_people
from gis_data.tiles import Tile, open_tiles
from gis_data.tiles.mosaic import mosaics
from gis_data.tiles.tile import elsewhere_error, transformer

MAX_ZONES = 1_000_000  # finer cells are added up into this many
DENSITY = re.compile(r"dens|_pd_", re.IGNORECASE)  # `pd` in the names of WorldPop


def read_people(
    paths: Sequence[Path],
    options: ReadOptions,
    buildings: Buildings | None,
    area: shapely.Geometry,
    grid: Grid,
    notes: Notes,
) -> tuple[Raster, float]:
    """The people in the area, and how many the files hold in all. Files add up."""
    people, total = np.zeros(grid.shape, np.float32), 0.0
    with open_tiles(paths, replace(options, purpose="population"), notes) as tiles:
        for tile in tiles:
            people += spread_people(*_zones(tile, grid), buildings, area, grid, disjoint=True)
            total += sum(float(np.nansum(strip, dtype=np.float64)) for strip in tile.strips())
            if DENSITY.search(tile.file) or "km" in tile.stored.unit:
                tile.warn(
                    Note.of(
                        "{file}: this may be a density, but each cell is taken as a count of "
                        "people; check the total.",
                        file=tile.file,
                    )
                )
    if not people.any():
        raise elsewhere_error(tiles[0], grid, "none of these people are in the study's area")
    return people, total


def _zones(tile: Tile, grid: Grid) -> tuple[Shapes, NDArray[np.float64]]:
    """Each inhabited cell as a polygon: resampling would not keep the sum."""
    (mosaic,) = mosaics([tile])
    block = mosaic.block_for(grid)
    window = mosaic.window(grid, block + 1)
    if window is None:
        return np.empty(0, object), np.empty(0)
    cells = math.prod(side.stop - side.start for side in window)
    block = max(block, math.ceil(math.sqrt(cells / MAX_ZONES)))
    counts = mosaic.read_blocks(window, block, lambda blocks: np.nansum(blocks, axis=(1, 3)))
    rows, columns = np.nonzero(counts > 0)
    # The last blocks end where the raster does.
    height, width = ((side.stop - side.start) / block for side in window)
    corners = mosaic.transform(window, block) @ (
        np.minimum(columns[:, None] + [0, 1, 1, 0], width),
        np.minimum(rows[:, None] + [0, 0, 1, 1], height),
    )
    x_m, y_m = transformer(tile.crs, grid.crs).transform(*corners)
    return shapely.polygons(np.dstack([x_m, y_m])), counts[rows, columns].astype(np.float64)
