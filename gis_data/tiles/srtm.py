"""SRTM tiles: bare 16-bit heights, placed by the name of the file."""

import re
from pathlib import Path

import numpy as np
from affine import Affine
from pyproj import CRS

from gis_data.errors import InputError
from gis_data.grid import Window
from gis_data.tiles.stored import Stored, Values

CORNER = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)", re.IGNORECASE)
SHAPES = {2 * r * c: (r, c) for r, c in [(1201, 1201), (3601, 3601), (3601, 1801), (7201, 7201)]}


def open_srtm(path: Path, name: str) -> Stored:
    corner = CORNER.search(path.name)
    if not corner or int(corner[2]) > 90 or int(corner[4]) > 180:
        raise InputError(
            f"{name}: only its name says where an .hgt file lies; restore it, as in N50E030.hgt"
        )
    if path.stat().st_size not in SHAPES:
        raise InputError(f"{name}: cannot be read: it is not the size of an SRTM tile")
    rows, columns = SHAPES[path.stat().st_size]
    south = int(corner[2]) * (-1 if corner[1] in "Ss" else 1)
    west = int(corner[4]) * (-1 if corner[3] in "Ww" else 1)
    # The outermost samples lie on the whole degrees.
    centres = Affine(1 / (columns - 1), 0, west, 0, -1 / (rows - 1), south + 1)

    def read(window: Window) -> Values:
        return np.array(np.memmap(path, ">i2", "r", shape=(rows, columns))[window], np.float64)

    transform = centres @ Affine.translation(-0.5, -0.5)
    return Stored(
        "SRTM", (rows, columns), read, transform, CRS.from_epsg(4326), "int16", -32768, unit="m"
    )
