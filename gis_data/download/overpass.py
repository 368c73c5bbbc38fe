"""OpenStreetMap data for a box, from an Overpass API server."""

import gzip
import zlib
from pathlib import Path
from xml.parsers import expat

import shapely
from pyproj import Geod

from gis_data.download.fetch import MB, Downloader, DownloadError, PassingError, Wanted
from gis_data.errors import InputError
from gis_data.grid import Bounds

URL = "https://overpass-api.de/api/interpreter"
NAME = "openstreetmap.osm.gz"
CREDIT = "© OpenStreetMap contributors, Open Database License: openstreetmap.org/copyright"
MAX_KM2 = 5000
MAX_BYTES = 500 * MB  # half of what the public server allows a user in a day
RUN_S = 300
MEMORY_BYTES = 2**30
EXTRACT = "an extract of the region (from download.geofabrik.de, for one) with --osm"
SELECTORS = (
    'nwr["building"]',
    'nwr["landuse"~"^(forest|reservoir)$"]',
    'nwr["natural"~"^(wood|water)$"]',
    'nwr["waterway"="riverbank"]',
    'nwr["man_made"~"^(mast|tower|water_tower|communications_tower)$"]',
    'nwr["emergency"="siren"]',
)


def query(bounds: Bounds) -> str:
    west, south, east, north = bounds
    area_km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(*bounds))[0]) / 1e6
    if area_km2 > MAX_KM2:
        raise InputError(
            f"the box around the area is {area_km2:,.0f} km², and the limit for downloading "
            f"buildings is {MAX_KM2:,}; give a smaller --boundary or --bbox, or {EXTRACT}"
        )
    box = f"({south:.5f},{west:.5f},{north:.5f},{east:.5f})"
    selection = "".join(f"{selector}{box};" for selector in SELECTORS)
    # The last union adds each shape's ways and nodes, and `out` puts them in the usual order.
    return f"[out:xml][timeout:{RUN_S}][maxsize:{MEMORY_BYTES}];({selection});(._;>;);out;"


def fetch_extract(text: str, url: str, downloader: Downloader) -> Path:
    """The answer to a `query`, as an .osm.gz file."""
    wanted = Wanted(
        "OpenStreetMap data",
        NAME,
        url,
        _check_answer,
        limit_bytes=MAX_BYTES,
        advice=f"Try again later or with a smaller area, or give {EXTRACT}.",
        form={"data": text},
        silence_s=RUN_S + 60,  # it queues the query, and says nothing while that runs
        fresh_days=7,
    )
    return downloader.fetch(wanted)


def _check_answer(path: Path) -> None:
    """A query that fails midway is still answered with 200, some data, and a remark."""
    remark = " ".join(_read_remarks(path).split())
    if "error" in remark:
        too_large = "Query timed out" in remark or "out of memory" in remark
        raise (DownloadError if too_large else PassingError)(f"the server says {remark[:200]!r}")


def _read_remarks(path: Path) -> str:
    parser = expat.ParserCreate()
    remarks: list[str] = []

    def start_root(name: str, _: dict[str, str]) -> None:
        if name != "osm":
            raise PassingError("the answer is not OpenStreetMap data")
        parser.StartElementHandler = start

    def start(name: str, _: dict[str, str]) -> None:
        parser.CharacterDataHandler = remarks.append if name == "remark" else None

    parser.StartElementHandler = start_root
    try:
        with gzip.open(path) as file:
            parser.ParseFile(file)
    except (expat.ExpatError, gzip.BadGzipFile, EOFError, zlib.error):
        raise PassingError("the answer is cut short, or is not OpenStreetMap data") from None
    return "".join(remarks)
