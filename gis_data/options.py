from dataclasses import dataclass
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import CRSError

from gis_data.errors import InputError

METRES_IN = {"m": 1.0, "ft": 0.3048}


@dataclass(frozen=True)
class ReadOptions:
    """What the user says of a file, where the file itself leaves it open."""

    purpose: str | None = None  # a study's key; it picks from a file with several layers
    layer: str | None = None  # or a workbook's sheet, or a file in an archive
    crs: str | None = None  # it overrules the file
    encoding: str | None = None
    x: str | None = None  # the column of longitudes or eastings
    y: str | None = None
    unit: str | None = None  # of heights: a key of METRES_IN
    column: str | None = None  # of the main number, such as the height
    where: tuple[tuple[str, str], ...] = ()  # only the rows with these cells
    positions: Path | None = None  # the list of places that a table's first column refers to
    within: tuple[float, float, float, float] | None = None  # degrees; the rest is not needed


NO_OPTIONS = ReadOptions()


def parse_crs(text: str) -> CRS:
    # A PROJ string can name grid files to open, so it may not hold a path.
    if text.lstrip().startswith("+") and ("/" in text or "\\" in text):
        raise InputError(f"crs '{text:.60}' names a file; give an EPSG code")
    try:
        crs = CRS.from_user_input(text.strip())
    except CRSError:
        raise InputError(f"crs '{text:.60}' is not known; give a code such as EPSG:4326") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"crs '{text:.60}' does not give positions on a map")
    return crs
