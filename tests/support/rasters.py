"""Small raster files, placed like the invented studies."""

import warnings
import zipfile

import numpy as np
import rasterio
from affine import Affine

from tests.support.studies import CRS, EAST_M, NORTH_M


def corner(west_m=0, north_m=0, cell_m=10):
    return Affine(cell_m, 0, EAST_M + west_m, 0, -cell_m, NORTH_M + north_m)


CORNER = corner()


def centres(transform, shape):
    rows, columns = np.indices(shape) + 0.5
    return transform @ (columns, rows)


def geotiff(path, cells, transform=CORNER, crs=CRS, nodata=None, **properties):
    bands = np.array(cells, ndmin=3)
    count, height, width = bands.shape
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(
            path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, nodata
        ) as file,
    ):
        file.write(bands)
        for name, value in properties.items():
            setattr(file, name, value)
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"folder/{file.name}")
    return path
