"""Which rasters a file or an archive holds."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath

import shapely

from gis_data import packing
from gis_data.errors import InputError
from gis_data.notes import Note, Notes, some
from gis_data.options import ReadOptions
from gis_data.tiles.ascii_grid import open_ascii_grid
from gis_data.tiles.geotiff import open_geotiff, picture_error
from gis_data.tiles.sidecars import with_sidecars
from gis_data.tiles.srtm import open_srtm
from gis_data.tiles.tile import Tile, settle

MAX_CELLS = 1_000_000_000
GRIDS = (".tif", ".tiff", ".gtiff", ".geotiff", ".hgt", ".asc")
PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp")
OTHER_GRIDS = (".img", ".bil", ".flt", ".adf", ".grd", ".dem", ".dt1", ".dt2", ".nc", ".jp2")
BESIDE_PICTURES = (".pgw", ".pngw", ".jgw", ".jpgw", ".wld", ".prj", ".xml")
FEATURES = (".shp", ".gpkg", ".geojson", ".tab", ".mif", ".dxf", ".csv", ".xlsx")
PACKED = (".zip", ".gz")
# The masks, counts and previews that come with ASTER, ALOS and Copernicus tiles.
COMPANION = re.compile(r"_(num|msk|stk|edm|flm|hem|wbm|ql)$", re.IGNORECASE)


def is_raster(path: Path, layer: str | None = None) -> bool:
    """Also for pictures and for grids that we do not read, so that they get the right refusal."""
    names = [path.name]
    if path.suffix.lower() == ".zip" and path.is_file():
        names = packing.packed_names(path)
        names = [name for name in names if _is_named(name, layer)] or names
    kinds = set(map(_kind, names))
    if kinds & {*GRIDS, *OTHER_GRIDS}:
        return True
    return bool(kinds & {*PICTURES}) and kinds <= {*PICTURES, *BESIDE_PICTURES}


@contextmanager
def open_tiles(paths: Sequence[Path], options: ReadOptions, notes: Notes) -> Iterator[list[Tile]]:
    """Every tile in these files, in order. They can be read while the block lasts."""
    with ExitStack() as stack:
        yield [tile for path in paths for tile in _tiles(path, options, notes, stack)]


def _tiles(path: Path, options: ReadOptions, notes: Notes, stack: ExitStack) -> list[Tile]:
    files = _unpack(path, options.layer, stack)
    tiles, cells = [], 0
    for file in files:
        name = f"{path}, {file.name}" if len(files) > 1 else str(path)
        if _kind(file.name) == ".hgt":
            stored = open_srtm(file, name)
        elif _kind(file.name) == ".asc":
            stored = with_sidecars(open_ascii_grid(file, name), file, name)
        else:
            stored = with_sidecars(open_geotiff(file, name, options.layer), file, name)
        cells += math.prod(stored.shape)
        if cells > MAX_CELLS:
            raise InputError(
                f"{path}: more than the limit of {MAX_CELLS:,} cells; cut out the study's area"
            )
        tiles.append(settle(stored, name, path.name, options, notes))
    if len(tiles) > 1 and _are_stacked(tiles):
        raise InputError(
            f"{path}: its rasters lie over one another ({some([file.name for file in files])}); "
            "choose with `layer`, in which * stands for any letters"
        )
    others = [name for name in packing.packed_names(path) if _kind(name) in FEATURES]
    if others and not options.layer:
        notes.warnings.append(
            Note.of(
                "{file}: its rasters are read, and not {names}; `layer` chooses.",
                file=path.name,
                names=some(others),
            )
        )
    return tiles


def _unpack(path: Path, layer: str | None, stack: ExitStack) -> list[Path]:
    members = sorted(stack.enter_context(packing.unpacked(path)))
    grids = [file for file in members if _kind(file.name) in GRIDS]
    if not grids:
        if any(_kind(file.name) in PICTURES for file in members):
            raise picture_error(str(path))
        raise InputError(f"{path}: this kind of raster is not read; save it as GeoTIFF")
    chosen = [file for file in grids if _is_named(str(file), layer)]
    if layer and not chosen and len(grids) > 1:
        names = some([file.name for file in grids])
        raise InputError(f"{path}: no raster is named '{layer}'; `layer` can be one of {names}")
    files, size = [], 0
    for file in chosen or [file for file in grids if not COMPANION.search(file.stem)] or grids:
        # Tiles are often packed one by one, and then together.
        try:
            inner = stack.enter_context(packing.unpacked(file))
        except InputError as error:
            raise InputError(f"{path}, {str(error).replace(str(file), file.name)}") from None
        size += sum(part.stat().st_size for part in inner)
        if size > packing.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {packing.MAX_UNPACKED_BYTES:,} bytes"
            )
        files += [part for part in inner if part.suffix.lower() in GRIDS]
    if not files:
        raise InputError(f"{path}: no raster is found in it; unpack it")
    return files


def _kind(name: str) -> str:
    file = PurePath(name.lower())
    return PurePath(file.stem).suffix if file.suffix in PACKED else file.suffix


def _is_named(name: str, layer: str | None) -> bool:
    file, pattern = PurePath(name.lower()), (layer or "").lower().strip("./")
    return bool(pattern) and (file.match(pattern) or file.match(pattern + ".*"))


def _are_stacked(tiles: list[Tile]) -> bool:
    """Tiles lie side by side; terrain, surface and slope of one place do not."""
    outlines = [tile.outline("EPSG:4326") for tile in tiles]
    tree = shapely.STRtree(outlines)
    return any(
        outlines[i].intersection(outlines[j]).area > 0.9 * min(outlines[i].area, outlines[j].area)
        for i, j in tree.query(outlines, predicate="intersects").T
        if i < j
    )
