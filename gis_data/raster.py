"""Raster files, onto a study's grid and out of it."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError, WarpOperationError
from rasterio.warp import reproject

from gis_data.errors import InputError, require_file
from gis_data.grid import Grid, Raster

SUFFIXES = (".tif", ".tiff", ".hgt", ".hgt.zip", ".asc")


def is_raster(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


@contextmanager
def _open(path: Path) -> Iterator[rasterio.DatasetReader]:
    require_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            source = rasterio.open(path)
        with source:
            if source.count >= 3:
                raise InputError(f"{path}: this is a colour picture, not a grid of values")
            if source.crs is None:
                raise InputError(f"{path}: the file does not say its coordinate system")
            yield source
    except (RasterioError, WarpOperationError) as error:
        raise InputError(f"{path}: cannot be read as a raster ({error})") from None


def raster_outline(path: Path, crs: CRS | str) -> shapely.Polygon:
    with _open(path) as source:
        pixels = shapely.box(0, 0, source.width, source.height)
        columns, rows = shapely.get_coordinates(pixels.segmentize(pixels.length / 64)).T
        to_crs = Transformer.from_crs(source.crs, crs, always_xy=True)
        x, y = to_crs.transform(*(source.transform @ (columns, rows)))
    return shapely.Polygon(np.column_stack([x, y]))


def read_rasters(
    paths: Sequence[Path], grid: Grid, resampling: Resampling = Resampling.bilinear
) -> Raster:
    """Resample the files onto the grid, the first winning where they overlap. NaN is no data."""
    values = np.full(grid.shape, np.nan, np.float32)
    for path in paths:
        tile = np.full(grid.shape, np.nan, np.float32)
        with _open(path) as source:
            reproject(
                rasterio.band(source, 1),
                tile,
                dst_transform=grid.transform,
                dst_crs=grid.crs,
                dst_nodata=math.nan,
                resampling=resampling,
            )
            tile = tile * source.scales[0] + source.offsets[0]
        np.copyto(values, tile, where=np.isnan(values))
    return values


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
