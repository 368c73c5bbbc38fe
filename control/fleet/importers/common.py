"""Reading cells and areas, and keeping imports apart."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from django.conf import settings
from django.db import OperationalError
from filelock import FileLock

from control import ControlError
from control.fleet.signals import imported
from gis_data import InputError
from gis_data.cells import cell_text
from gis_data.columns import find_column, require_column
from gis_data.formats import WGS84
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.vector import read_vector

MAX_ROWS = 100_000
CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass
class Imported:
    created: int
    updated: int
    warnings: list[str] = field(default_factory=list)
    region: str | None = None  # the code of the region made for a plan


@dataclass
class Draft:
    """A region as the files give it."""

    code: str
    name: str
    parent: str | None
    boundary: shapely.Geometry | None
    where: str  # the file and row, for messages


def import_lock() -> FileLock:
    return FileLock(Path(settings.UVAHA_HOME) / "import.lock")


@contextmanager
def one_import_at_a_time() -> Iterator[None]:
    """A lock of our own lets the slow geometry run outside any transaction, so that an import
    holds up an activation only while it writes."""
    try:
        with import_lock():
            yield
    except OperationalError as error:
        raise ControlError(f"Nothing was imported: the database failed ({error}).") from error
    imported.send(None)


def read_rows(
    path: Path, options: ReadOptions = NO_OPTIONS, notes: Notes | None = None
) -> gpd.GeoDataFrame:
    frame = read_vector(path, options, notes)
    if not 0 < len(frame) <= MAX_ROWS:
        raise InputError(f"{path}: has {len(frame):,} rows; it must have 1 to {MAX_ROWS:,}")
    return frame.to_crs(WGS84)


def as_area(geometry: shapely.Geometry | None, where: str) -> shapely.Geometry | None:
    if geometry is None or geometry.is_empty:
        return None
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{where}: the coordinates are not on the globe")
    parts = shapely.get_parts(shapely.make_valid(shapely.force_2d(geometry)))
    area = shapely.union_all([part for part in parts if part.area > 0])
    if area.is_empty:
        raise InputError(
            f"{where}: a region must be an area, and this {geometry.geom_type} is none"
        )
    return area


def cells(
    frame: pd.DataFrame, name: str, path: Path, *, length: int, required: bool = True
) -> list[str]:
    column = require_column(frame, name, path) if required else find_column(frame, name)
    if column is None:
        return [""] * len(frame)
    texts = [" ".join(cell_text(value).split()) for value in frame[column]]
    for row, text in zip(frame.index, texts, strict=True):
        if text or required:
            check_text(text, f"{path}, row {row}: {name}", length)
    return texts


def check_text(text: str, where: str, length: int) -> None:
    if not text:
        raise InputError(f"{where} is empty")
    if len(text) > length:
        raise InputError(f"{where} is longer than {length} characters")
    if CONTROL_CHARACTER.search(text):
        raise InputError(f"{where} holds a control character")


def require_unique(rows: Iterable[int], texts: Sequence[str], name: str, path: Path) -> None:
    first: dict[str, int] = {}
    for row, text in zip(rows, texts, strict=True):
        if first.setdefault(text, row) != row:
            raise InputError(f"{path}, row {row}: {name} {text!r} is in row {first[text]} too")


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
