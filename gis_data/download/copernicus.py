"""Copernicus DEM GLO-30, as the Registry of Open Data on AWS serves it: one file to a degree."""

import math
import re
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import rasterio
import shapely
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from gis_data.download.fetch import MB, Downloader, DownloadError, PassingError, Wanted
from gis_data.errors import InputError
from gis_data.grid import Bounds

URL = "https://copernicus-dem-30m.s3.amazonaws.com"
MAX_TILES = 20
TILE_NAME = re.compile(r"Copernicus_DSM_COG_10_[NS]\d\d_00_[EW]\d{3}_00_DEM")
ADVICE = "Try again later, or give terrain files of your own with --terrain."
# The licence prescribes both sentences, word for word, for whatever is made from the data.
CREDITS = (
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
    "any liability for any use of the Copernicus WorldDEM-30",
)


class Tile(NamedTuple):
    """Named for its south-west corner."""

    south: int
    west: int

    @property
    def corner(self) -> tuple[str, str]:
        return (
            f"{'S' if self.south < 0 else 'N'}{abs(self.south):02}",
            f"{'W' if self.west < 0 else 'E'}{abs(self.west):03}",
        )

    @property
    def label(self) -> str:
        return "".join(self.corner)

    @property
    def name(self) -> str:
        return "Copernicus_DSM_COG_10_{}_00_{}_00_DEM".format(*self.corner)

    @property
    def outline(self) -> shapely.Polygon:
        return shapely.box(self.west, self.south, self.west + 1, self.south + 1)


def tiles_over(bounds: Bounds) -> list[Tile]:
    west, south, east, north = bounds
    tiles = [
        Tile(latitude, longitude)
        for latitude in range(math.floor(south), math.ceil(north))
        for longitude in range(math.floor(west), math.ceil(east))
    ]
    if len(tiles) > MAX_TILES:
        raise InputError(
            f"the area needs {len(tiles):,} terrain tiles, and the limit for a download is "
            f"{MAX_TILES}; give a smaller --boundary or --bbox, or files with --terrain"
        )
    return tiles


def fetch_tiles(tiles: list[Tile], url: str, downloader: Downloader) -> dict[Tile, Path]:
    """Those that are published. There is none for the open sea, nor for a few countries.

    The list says which they are, so a 404 from a faulty mirror is never taken for the sea.
    """
    url = url.rstrip("/")
    listing = Wanted(
        "The list of terrain tiles",
        "tileList.txt",
        f"{url}/tileList.txt",
        _check_list,
        limit_bytes=10 * MB,
        advice=ADVICE,
        fresh_days=30,
    )
    published = set(_names(downloader.fetch(listing)))
    return {tile: downloader.fetch(_wanted(tile, url)) for tile in tiles if tile.name in published}


def _wanted(tile: Tile, url: str) -> Wanted:
    return Wanted(
        f"Terrain tile {tile.label}",
        f"{tile.name}.tif",
        f"{url}/{tile.name}/{tile.name}.tif",
        partial(_check_tile, tile),
        limit_bytes=100 * MB,  # unpacked, with its overviews, a tile is 69 MB
        advice=ADVICE,
    )


def _names(path: Path) -> list[str]:
    return path.read_text("ascii", "replace").split()


def _check_list(path: Path) -> None:
    names = _names(path)
    if not names or not TILE_NAME.match(names[0]) or not TILE_NAME.match(names[-1]):
        raise PassingError("the answer is not a whole list of tiles")


def _check_tile(tile: Tile, path: Path) -> None:
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path, driver="GTiff") as source,
        ):
            if not shapely.box(*source.bounds).equals_exact(tile.outline, 0.01):
                raise DownloadError("the file shows another place")
            for _, window in source.block_windows(1):
                source.read(1, window=window)
    except RasterioError:
        raise PassingError("the answer is not a whole GeoTIFF file") from None
