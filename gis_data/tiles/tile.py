"""A raster whose place, unit and voids are settled."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import PurePath

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from gis_data.errors import InputError
from gis_data.grid import Grid, Mask, Raster, Window
from gis_data.notes import Note, Notes
from gis_data.options import METRES_IN, ReadOptions, parse_crs
from gis_data.tiles.sidecars import is_on_a_map
from gis_data.tiles.stored import Stored, Values

STRIP_CELLS = 4_000_000
LOWEST_M, HIGHEST_M = -500, 9000  # on land
WIDEST_CELL_DEG = 0.02  # no grid in metres is this fine
VOID_MARKS = (-999, -9999, -32767, -32768, -99999, -999999)
HIGH_VOID_MARKS = (9999, 32767, 65535, 99999, 999999)  # which could be counts of people
UNITS_M = {r"m|met(er|re)s?|м": 1, r".*(ft|foot|feet).*": 0.3048, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
NAMES_A_FILE = re.compile(r'(grids=|init=|file=|PARAMETERFILE\["[^"]*",\s*")[^\s"]*[/\\]')


@cache
def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


@dataclass(frozen=True)
class Tile:
    name: str  # for errors
    file: str  # for notes, which are handed on: no folders
    stored: Stored
    crs: CRS
    transform: Affine
    unit_m: float
    purpose: str | None
    notes: Notes

    @property
    def whole(self) -> Window:
        return slice(0, self.stored.shape[0]), slice(0, self.stored.shape[1])

    @cached_property
    def cell_m(self) -> float:
        """The side of a square as large as the middle cell."""
        row, column = np.array(self.stored.shape) // 2
        corners = self.transform @ (column + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1]))
        degrees = transformer(self.crs, "EPSG:4326").transform(*corners)
        return math.sqrt(abs(Geod(ellps="WGS84").polygon_area_perimeter(*degrees)[0]))

    def outline(self, crs: CRS | str) -> shapely.Polygon:
        cells = shapely.box(0, 0, *self.stored.shape[::-1])
        columns, rows = shapely.get_coordinates(cells.segmentize(cells.length / 64)).T
        x, y = transformer(self.crs, crs).transform(*(self.transform @ (columns, rows)))
        if not np.isfinite([x, y]).all():
            raise InputError(f"{self.name}: it reaches off the map; check `crs`, or give an `area`")
        return shapely.Polygon(np.column_stack([x, y]))

    def read(self, window: Window) -> Raster:
        """Heights are in metres. Voids are NaN from here on, so that none is blended with data."""
        stored, raw = self.stored, self.stored.read(window)
        with np.errstate(over="ignore", invalid="ignore"):
            if stored.nodata is not None:
                # The mark may be written with more or fewer digits than the cells have.
                raw[raw.astype(np.float32) == np.float32(stored.nodata)] = np.nan
            values = ((raw * stored.scale + stored.offset) * self.unit_m).astype(np.float32)
        void = self._unmarked_voids(raw, values)
        if void.any():
            self.warn(
                Note.of(
                    "{file}: impossible values, such as {value:g}, are taken as no data.",
                    file=self.file,
                    value=float(raw[void][0]),
                )
            )
            values[void] = np.nan
        return values

    def strips(self) -> Iterator[Raster]:
        return map(self.read, split(self.whole))

    def warn(self, note: Note) -> None:
        """Once for each file, however many tiles and strips it has."""
        said = (other for other in self.notes.warnings if isinstance(other, Note))
        if not any(n.template == note.template and n.values["file"] == self.file for n in said):
            self.notes.warnings.append(note)

    def _unmarked_voids(self, raw: Values, values: Raster) -> Mask:
        void = (np.abs(raw) > 2e9) | np.isin(raw, VOID_MARKS)
        if self.purpose == "population":
            if self.stored.dtype in ("int16", "uint16"):
                void |= raw == np.iinfo(self.stored.dtype).max
            return np.asarray(void | (values < 0))
        marked = np.isin(raw, HIGH_VOID_MARKS)
        if self.purpose != "terrain":
            full_byte = (raw == 255) & (values == 255) & (self.stored.dtype == "uint8")
            return np.asarray(void | full_byte | (marked & (values >= 9999)))
        # 9999 is a fair height in centimetres, or in feet.
        void |= (marked & (values > HIGHEST_M)) | (values < LOWEST_M)
        too_high = (values > HIGHEST_M) & ~void
        if too_high.any() and np.ptp(values[too_high]) > 0:
            raise InputError(
                f"{self.name}: no ground is {values[too_high].max():,.0f} m high; "
                'if the heights are in feet, give `unit` as "ft"'
            )
        return np.asarray(void | too_high)


def split(window: Window, multiple: int = 1) -> Iterator[Window]:
    """Strips small enough to hold, each a multiple of so many rows."""
    rows, columns = window
    step = max(1, STRIP_CELLS // (columns.stop - columns.start) // multiple) * multiple
    for start in range(rows.start, rows.stop, step):
        yield slice(start, min(start + step, rows.stop)), columns


def elsewhere_error(tile: Tile, grid: Grid, cause: str) -> InputError:
    middle = tile.transform @ (tile.stored.shape[1] / 2, tile.stored.shape[0] / 2)
    lon, lat = transformer(tile.crs, "EPSG:4326").transform(*middle)
    study_lon, study_lat = grid.degrees(*np.reshape(grid.bounds, (2, 2)).mean(axis=0))
    return InputError(
        f"{tile.name}: {cause}. The file lies around {lat:.3f}, {lon:.3f} and the study around "
        f"{study_lat:.3f}, {study_lon:.3f}; give the right file, or its `crs`"
    )


def settle(stored: Stored, name: str, file: str, options: ReadOptions, notes: Notes) -> Tile:
    transform = stored.transform
    if transform is None or not 0 < abs(transform.determinant) < math.inf:
        raise InputError(
            f"{name}: it does not say where it lies, like a plain picture; "
            "save it as GeoTIFF, or put its world file (.tfw) beside it"
        )
    crs = parse_crs(options.crs) if options.crs else stored.crs
    is_guessed = not is_on_a_map(crs)
    if crs is None or is_guessed:
        crs = _degrees_or_refuse(stored.shape, transform, name)
    if NAMES_A_FILE.search(crs.to_wkt()):
        raise InputError(f"{name}: its coordinate system names a file; give an EPSG code as `crs`")
    is_terrain = options.purpose == "terrain"
    unit_m = _height_unit_m(stored, crs, name, options) if is_terrain else 1
    tile = Tile(name, file, stored, crs.to_2d(), transform, unit_m, options.purpose, notes)
    _require_on_earth(tile)
    if is_guessed:
        tile.warn(
            Note.of(
                "{file}: no coordinate system is stated; its cells are in degrees, so WGS 84 is "
                "assumed.",
                file=file,
            )
        )
    if is_terrain and not options.unit:
        _refuse_shading(tile)
    return tile


def _degrees_or_refuse(shape: tuple[int, int], transform: Affine, name: str) -> CRS:
    rows, columns = shape
    x, y = np.transpose([transform @ (column, row) for column in (0, columns) for row in (0, rows)])
    is_fine = abs(transform.determinant) <= WIDEST_CELL_DEG**2
    if is_fine and np.abs(x).max() < 181 and np.abs(y).max() < 91 and (x[0] or y.min()):
        return CRS.from_epsg(4326)
    raise InputError(
        f"{name}: the file does not say its coordinate system (a corner is at x = {x[0]:.10g}, "
        f"y = {y[0]:.10g}); give it as `crs`, such as EPSG:32636, or put a .prj file beside it"
    )


def _require_on_earth(tile: Tile) -> None:
    try:
        fits = 0 < tile.cell_m < math.inf
    except ProjError:
        fits = False
    if not fits:
        raise InputError(
            f"{tile.name}: its coordinates do not fit {tile.crs.name}; give the right `crs`"
        )


def _height_unit_m(stored: Stored, crs: CRS, name: str, options: ReadOptions) -> float:
    if options.unit:
        return METRES_IN[options.unit]
    for pattern, metres in UNITS_M.items():
        if re.fullmatch(pattern, stored.unit.strip().lower()):
            return metres
    for stated in (crs, stored.crs):
        for axis in stated.axis_info if stated else ():
            if axis.direction == "up":
                return float(axis.unit_conversion_factor)
    # Grids in feet hold heights in feet, unless they were reprojected from a model in metres.
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor < 0.5:
        raise InputError(
            f"{name}: its positions are in feet, and it does not say what its heights are in; "
            'give `unit` as "ft" or "m"'
        )
    return 1


def _refuse_shading(tile: Tile) -> None:
    """A grey picture has values from 0 to 255, and so may low ground."""
    stored = tile.stored
    if stored.dtype != "uint8" or stored.unit or (stored.scale, stored.offset) != (1, 0):
        return
    counts = sum(
        (np.bincount(part[part > 0].astype(np.uint8), minlength=256) for part in tile.strips()),
        np.zeros(256, np.intp),
    )
    median = np.searchsorted(counts.cumsum(), counts.sum() / 2)
    # A picture is stretched to white; in a hillshade, level ground is 255 sin 45°, or 180.
    is_named = re.search("shade|relief", PurePath(tile.name).name, re.IGNORECASE)
    if is_named or counts[250:].any() or 160 <= median <= 195:
        raise InputError(
            f"{tile.name}: this looks like a grey picture, such as a hillshade, and not heights; "
            'if it does hold heights, give `unit` as "m" or "ft"'
        )
    tile.warn(
        Note.of(
            "{file}: its values are whole numbers up to 255, as in a grey picture; "
            "they are taken as heights in metres.",
            file=tile.file,
        )
    )
