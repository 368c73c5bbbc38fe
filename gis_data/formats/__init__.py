"""One reader to a kind of file. Each lists the layers that a file offers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gis_data.errors import InputError

MAX_ROWS = 3_000_000
MAX_TEXT_BYTES = 300_000_000  # of the formats that are parsed whole in memory
WGS84 = "EPSG:4326"


class NoData(InputError):
    """A sound file of links or metadata. In an archive, the data may lie beside it."""


@dataclass(frozen=True)
class Offer:
    """A layer, folder or sheet that is not empty. Its rows are numbered as its user sees them."""

    name: str
    format: str
    dimensions: frozenset[int]  # 0 points, 1 lines, 2 polygons; none for a plain table
    load: Callable[[], pd.DataFrame]

    @classmethod
    def of(cls, name: str, format: str, frame: pd.DataFrame) -> "Offer":
        shapes = frame.geometry.to_numpy() if hasattr(frame, "crs") else []
        found = set(np.unique(shapely.get_dimensions(shapes)).tolist()) - {-1}
        return cls(name, format, frozenset(found), lambda: frame)
