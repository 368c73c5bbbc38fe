"""GeoTIFF, with GDAL held to one driver and to the one file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from gis_data.errors import InputError
from gis_data.grid import Window
from gis_data.tiles.stored import Stored, Values

MAX_BLOCK_CELLS = 100_000_000  # a block is unpacked whole, however little of it is wanted
# An .ovr, .msk or .aux.xml file beside this one can name any other file, or a URL.
ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


def picture_error(name: str) -> InputError:
    return InputError(
        f"{name}: this is a colour picture, not a grid of values; "
        "give the data that it was drawn from, as GeoTIFF, .hgt or .asc"
    )


def open_geotiff(path: Path, name: str, layer: str | None) -> Stored:
    with _open(path, name) as source:
        band = _band(source, name, layer)
        dtype, (rows, columns) = source.dtypes[band - 1], source.block_shapes[band - 1]
        if "complex" in dtype:
            raise InputError(f"{name}: it holds complex numbers, as a radar image does")
        if rows * columns * source.count > MAX_BLOCK_CELLS:
            raise InputError(
                f"{name}: a block of it has more than the limit of {MAX_BLOCK_CELLS:,} cells; "
                "save it as a tiled GeoTIFF"
            )
        has_mask = MaskFlags.per_dataset in source.mask_flag_enums[band - 1]
        alpha = [i for i in source.indexes if source.colorinterp[i - 1] == ColorInterp.alpha]

        def read(window: Window) -> Values:
            # Never at a lower resolution: a tag in the file can say where its overviews are.
            spans = tuple((side.start, side.stop) for side in window)
            with _open(path, name) as file:
                values: Values = file.read(band, window=spans, out_dtype=np.float64)
                if alpha:
                    values[file.read(alpha[0], window=spans) == 0] = np.nan
                elif has_mask:
                    values[file.read_masks(band, window=spans) == 0] = np.nan
            return values

        return Stored(
            "GeoTIFF",
            source.shape,
            read,
            None if source.transform.is_identity else source.transform,
            CRS.from_wkt(source.crs.to_wkt(version="WKT2_2019")) if source.crs else None,
            dtype,
            source.nodatavals[band - 1],
            source.scales[band - 1],
            source.offsets[band - 1],
            source.units[band - 1] or "",
        )


@contextmanager
def _open(path: Path, name: str) -> Iterator[rasterio.DatasetReader]:
    try:
        with rasterio.Env(GTIFF_REPORT_COMPD_CS="YES", **ALONE):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                # An absolute path cannot be taken for a URL or for a driver's prefix.
                source = rasterio.open(path.absolute(), driver="GTiff", GEOREF_SOURCES="INTERNAL")
            with source:
                yield source
    except (RasterioError, CRSError, UnicodeError):
        raise InputError(
            f"{name}: cannot be read as a GeoTIFF; it is damaged, cut short or of another format"
        ) from None


def _band(source: rasterio.DatasetReader, name: str, layer: str | None) -> int:
    colours = dict(zip(source.indexes, source.colorinterp, strict=True))
    bands: list[int] = [band for band, colour in colours.items() if colour != ColorInterp.alpha]
    is_bytes = source.dtypes[0] == "uint8"
    if not bands or ColorInterp.red in colours.values():
        raise picture_error(name)
    if is_bytes and (len(bands) >= 3 or colours[1] == ColorInterp.palette):
        raise picture_error(name)
    if len(bands) == 1:
        return bands[0]
    titles = {band: source.descriptions[band - 1] or str(band) for band in bands}
    for band, title in titles.items():
        if layer and layer.casefold() in (str(band), title.casefold()):
            return band
    listed = ", ".join(titles.values())
    raise InputError(f"{name}: it has several bands ({listed:.200}); choose one with `layer`")
