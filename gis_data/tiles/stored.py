from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from gis_data.grid import Window

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Stored:
    """A grid of values, and what its file says of them."""

    format: str
    shape: tuple[int, int]
    read: Callable[[Window], Values]  # NaN where the file marks no data
    transform: Affine | None
    crs: CRS | None = None
    dtype: str = "float64"
    nodata: float | None = None
    scale: float = 1
    offset: float = 0
    unit: str = ""
