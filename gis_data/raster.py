"""Raster files, onto a study's grid and out of it."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.warp import reproject

from gis_data.errors import InputError
from gis_data.grid import Grid, Raster
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.tiles import is_raster, open_tiles
from gis_data.tiles.mosaic import mosaics
from gis_data.tiles.tile import split

__all__ = ["describe_raster", "is_raster", "raster_outline", "read_highest", "write_raster"]


def describe_raster(path: Path, options: ReadOptions, notes: Notes) -> dict[str, object]:
    """What was read. Of several tiles, the CRS, the rows, columns and cell are the first one's."""
    count, cells, total, low, high = 0, 0, 0.0, math.inf, -math.inf
    with open_tiles([path], options, notes) as tiles:
        for strip in (strip for tile in tiles for strip in tile.strips()):
            known = strip[~np.isnan(strip)]
            count, cells = count + known.size, cells + strip.size
            total += float(known.sum(dtype=np.float64))
            low, high = known.min(initial=low), known.max(initial=high)
    if not count:
        raise InputError(f"{path}: no cell of it holds data")
    first = tiles[0]
    bounds = shapely.total_bounds([tile.outline("EPSG:4326") for tile in tiles])
    return {
        "count": count,
        "bounds": bounds.round(7).tolist(),
        "format": first.stored.format,
        "crs": ":".join(first.crs.to_authority() or [first.crs.name]),
        "tiles": len(tiles),
        "rows": first.stored.shape[0],
        "columns": first.stored.shape[1],
        "cell_m": round(first.cell_m, 2),
        "voids": cells - count,
        "min": round(float(low), 3),
        "max": round(float(high), 3),
        **({"total": round(total, 3)} if options.purpose == "population" else {}),
    }


def raster_outline(
    path: Path, crs: CRS | str, options: ReadOptions = NO_OPTIONS
) -> shapely.Geometry:
    # Its warnings are given when its values are read.
    with open_tiles([path], options, Notes()) as tiles:
        return shapely.union_all([tile.outline(crs) for tile in tiles])


def read_highest(path: Path, grid: Grid, options: ReadOptions, notes: Notes) -> Raster:
    """The highest value that each cell of the grid touches. NaN is no data."""
    highest = np.full(grid.shape, np.nan, np.float32)
    with open_tiles([path], options, notes) as tiles:
        for mosaic in mosaics(tiles):
            window = mosaic.window(grid, mosaic.block_for(grid) + 1)
            for strip in split(window) if window else ():
                part = np.full(grid.shape, np.nan, np.float32)
                reproject(
                    mosaic.read(strip),
                    part,
                    src_transform=mosaic.transform(strip),
                    src_crs=mosaic.first.crs,
                    src_nodata=math.nan,
                    dst_transform=grid.transform,
                    dst_crs=grid.crs,
                    dst_nodata=math.nan,
                    resampling=Resampling.max,
                )
                np.fmax(highest, part, out=highest)
    return highest


def write_raster(path: Path, values: NDArray[Any], grid: Grid, description: str) -> None:
    is_float = values.dtype.kind == "f"
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=grid.shape[0],
        width=grid.shape[1],
        count=1,
        dtype=values.dtype,
        crs=grid.crs,
        transform=grid.transform,
        nodata=math.nan if is_float else None,
        compress="deflate",
        zlevel=1,
        tiled=True,
    ) as target:
        target.write(values, 1)
        target.set_band_description(1, description)
