"""Finding the positions in a table."""

import re
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from gis_data import columns
from gis_data.angles import SIDES, Angle, parse_angle, split_pair
from gis_data.cells import BLANKS, THOUSANDS, parse_number, texts
from gis_data.columns import EASTING, LATITUDE, LONGITUDE, NORTHING, POSITION, words
from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import Note, Notes
from gis_data.options import ReadOptions, parse_crs

WKT = re.compile(
    r"(?i)(srid=(\d+);)?(multi)?(point|linestring|polygon|geometrycollection)[ zm]*(\(|empty)"
)
# What a header may say of its datum.
DATUMS = {"wgs": 4326, "4326": 4326, "gps": 4326, "ed50": 4230, "nad27": 4267, "ск42": 4284,
          "sk42": 4284, "pulkovo": 4284, "уск2000": 5561, "ucs2000": 5561}  # fmt: skip
MINUTES, SECONDS = {"min", "minutes", "хв", "хвилини"}, {"sec", "seconds", "сек", "секунди"}
# Headers that stand over addresses as often as over coordinates.
PLACE = {"point", "geopoint", "розташування", "місцезнаходження"}
FINE_NUMBER = re.compile(r"\d[.,]\d|\d ?[°º˚]|\d{5}|\d+\W+\d+\W+\d")


class NoPositions(InputError):
    """A sound table that has no coordinates."""


@dataclass(frozen=True)
class Pair:
    x: str
    y: str

    @property
    def datum(self) -> int | None:
        header = "".join(words(self.x))
        return next((code for word, code in DATUMS.items() if word in header), None)


def locate(table: pd.DataFrame, path: Path, options: ReadOptions, notes: Notes) -> gpd.GeoDataFrame:
    """Give a table its geometry. Its CRS is left open unless the table itself says it."""
    crs = parse_crs(options.crs) if options.crs else None
    in_degrees = not (crs and crs.is_projected)
    if bool(options.x) != bool(options.y):
        raise InputError(f"{path}: give both `x` and `y`, or neither")
    if options.x and options.y:
        named = (columns.require_column(table, name, path) for name in (options.x, options.y))
        return _from_pair(table, Pair(*named), path, in_degrees)
    if column := next((c for c in table.columns if WKT.match(_first(table, c))), None):
        return _from_wkt(table, column, path)
    kinds = [(LONGITUDE, LATITUDE), (EASTING, NORTHING)]
    for east, north in kinds if in_degrees else reversed(kinds):
        if pairs := _pairs(table, east, north):
            pair = _choose(pairs, crs, path, notes)
            return _from_pair(table, pair, path, in_degrees)
    for column in table.columns:
        said = set(words(column))
        is_named = said & (POSITION | PLACE) or (said & LATITUDE and said & LONGITUDE)
        if is_named and any(map(_is_pair, [cell for cell in texts(table, column) if cell][:30])):
            return _from_one_cell(table, column, path, in_degrees, notes)
    if column := columns.find_column(table, "geometry", "wkt"):
        return _from_wkt(table, column, path)
    raise NoPositions(
        f"{path}: needs columns lat and lon, or geometry; it has: {columns.listed(table)}. "
        "Name its coordinates as `x` and `y`, or a file that holds them as `positions`"
    )


def _first(table: pd.DataFrame, column: str) -> str:
    return next((cell for cell in table[column] if isinstance(cell, str) and cell), "")


def _halves(cell: str) -> list[str]:
    """Open data portals put the address on the lines above, and the coordinates in brackets."""
    last = cell.rpartition("\n")[2]
    halves = split_pair(last if re.fullmatch(r"\(.*,.*\)", last[:100]) else cell)
    return [half.strip(" ,;/()[]") for half in halves]


def _is_pair(cell: str) -> bool:
    """Coordinates, and no address such as "12/4"."""
    try:
        halves = _halves(cell)
        for half in halves:
            parse_angle(half, "w")
    except ValueError:
        return False
    return any(map(FINE_NUMBER.search, halves))


def _side(table: pd.DataFrame, column: str) -> str | None:
    """The axis, if the column holds nothing but its letters, such as N and S."""
    if _letters(_first(table, column)) not in SIDES:
        return None
    axes = {SIDES.get(_letters(cell), (None,))[0] for cell in set(texts(table, column)) if cell}
    return axes.pop() if len(axes) == 1 else None


def _letters(cell: str) -> str:
    return "".join(words(cell))


def _pairs(table: pd.DataFrame, east: set[str], north: set[str]) -> list[Pair]:
    """Columns belong together if their other words are alike, as in "lat_wgs84"."""
    xs, ys = (
        {
            tuple(word for word in words(column) if word not in own): column
            for column in table.columns
            if own & set(words(column))
            and not (other | MINUTES | SECONDS) & set(words(column))
            and any(cell != "" for cell in table[column])
            and not _side(table, column)
        }
        for own, other in ((east, north), (north, east))
    )
    if len(xs) == len(ys) == 1:
        return [Pair(*xs.values(), *ys.values())]
    return [Pair(xs[rest], ys[rest]) for rest in xs if rest in ys]


def _choose(pairs: list[Pair], crs: CRS | None, path: Path, notes: Notes) -> Pair:
    if len(pairs) == 1:
        return pairs[0]
    wanted = crs.to_epsg() if crs else 4326
    best = [pair for pair in pairs if pair.datum == wanted]
    best = best or [pair for pair in pairs if len(words(pair.x)) == 1]
    best = best or [pair for pair in pairs if words(pair.x)[1:] in [("dd",), ("d",)]]
    if len(best) != 1:
        choices = "; ".join(f"{pair.x} and {pair.y}" for pair in pairs)
        raise InputError(f"{path}: it has several positions ({choices}); name one as `x` and `y`")
    notes.warnings.append(
        Note.of(
            "{file}: it has several positions; {x} and {y} are used. `x` and `y` name others.",
            file=path.name,
            x=best[0].x,
            y=best[0].y,
        )
    )
    return best[0]


def _from_wkt(table: pd.DataFrame, column: str, path: Path) -> gpd.GeoDataFrame:
    cells = texts(table, column)
    bare = np.array([re.sub(r"(?i)^srid=\d+;", "", cell) for cell in cells], dtype=object)
    for n, (row, cell) in enumerate(zip(table.index, cells, strict=True)):
        if re.fullmatch(r"(?i)point ?\(-?\d+,\d+ -?\d+,\d+\)", cell):  # decimal commas
            bare[n] = cell.replace(",", ".")
        if cell.upper().count("COLLECTION") > 100:  # the parser recurses
            raise InputError(f"{path}, row {row}: {column} is nested too deeply")
    shapes = shapely.from_wkt(bare, on_invalid="fix")
    for row in table.index[shapely.is_missing(shapes) & (bare != "")][:1]:
        raise InputError(f"{path}, row {row}: {column} is not valid WKT")
    codes = {found[2] for cell in cells if (found := WKT.match(cell)) and found[2]}
    if len(codes) > 1:
        raise InputError(f"{path}: its rows are in several coordinate systems")
    crs = parse_crs(f"EPSG:{codes.pop()}") if codes else None
    return _frame(table.drop(columns=column), shapes, crs, (column,))


def _from_pair(table: pd.DataFrame, pair: Pair, path: Path, in_degrees: bool) -> gpd.GeoDataFrame:
    x_cells, y_cells = _cells(table, pair)
    if not in_degrees:
        x_cells, y_cells = _without_thousands(x_cells, y_cells, pair, path)
    x, y = np.full((2, len(table)), np.nan)
    for n, (row, x_cell, y_cell) in enumerate(zip(table.index, x_cells, y_cells, strict=True)):
        where = f"{path}, row {row}"
        if (x_cell.lower() in BLANKS) != (y_cell.lower() in BLANKS):
            raise InputError(f"{where}: one of {pair.y} and {pair.x} is empty")
        if x_cell.lower() not in BLANKS:
            north = _coordinate(y_cell, pair.y, where, in_degrees)
            x[n], y[n] = _in_order(_coordinate(x_cell, pair.x, where, in_degrees), north, where)
    west, south = {"w", "west", "зх"}, {"s", "south", "пд"}
    for values, column, sides in ((x, pair.x, west), (y, pair.y, south)):
        if sides & set(words(column)):  # as in "Longitude (°W)"
            values[:] = -abs(values)
    named_degrees = bool(LONGITUDE & set(words(pair.x)))
    crs = f"EPSG:{pair.datum}" if pair.datum else WGS84 if named_degrees else None
    return _frame(table, _points(x, y), crs, (pair.x, pair.y))


def _cells(table: pd.DataFrame, pair: Pair) -> list[list[str]]:
    """Each coordinate, with the minutes, seconds and letters that have columns of their own."""
    groups = [_with_minutes(table, column) for column in (pair.x, pair.y)]
    following = dict(zip(table.columns, table.columns[1:], strict=False))
    after = [following.get(group[-1]) for group in groups]
    if [column and _side(table, column) for column in after] == ["x", "y"]:
        groups = [[*group, str(column)] for group, column in zip(groups, after, strict=True)]
    return [
        [" ".join(row).strip() for row in zip(*(texts(table, c) for c in group), strict=True)]
        for group in groups
    ]


def _with_minutes(table: pd.DataFrame, column: str) -> list[str]:
    axis = (LATITUDE | LONGITUDE) & set(words(column))
    kin = [other for other in table.columns if axis & set(words(other)) and other != column]
    parts = ({"m"}, {"s"}) if "d" in words(column) else (MINUTES, SECONDS)
    return [column, *(other for part in parts for other in kin if part & set(words(other)))]


def _without_thousands(xs: list[str], ys: list[str], pair: Pair, path: Path) -> list[list[str]]:
    """Beside "5,592,000", "324,000" has no decimal comma."""
    filled = [cell for cell in xs + ys if cell]
    grouped = [found for cell in filled if (found := THOUSANDS.fullmatch(cell))]
    if sign := next((found[1] for found in grouped if found[2]), None):
        return [[c.replace(sign, "") if THOUSANDS.fullmatch(c) else c for c in s] for s in (xs, ys)]
    if filled and sum(found[1] == "," for found in grouped) == len(filled):
        raise InputError(
            f"{path}: {pair.x} '{filled[0]}' may have a decimal comma or a thousands comma; "
            "write the coordinates with a decimal point, or with no comma"
        )
    return [xs, ys]


def _from_one_cell(
    table: pd.DataFrame, column: str, path: Path, in_degrees: bool, notes: Notes
) -> gpd.GeoDataFrame:
    said = [word for word in words(column) if word in LATITUDE | LONGITUDE | {"lonlat", "lnglat"}]
    x_first = not in_degrees or (bool(said) and said[0] not in LATITUDE)
    x, y = np.full((2, len(table)), np.nan)
    guessed = False
    for n, (row, cell) in enumerate(zip(table.index, texts(table, column), strict=True)):
        if cell.lower() in BLANKS:
            continue
        where = f"{path}, row {row}"
        try:
            halves = _halves(cell)
        except ValueError as error:
            raise InputError(f"{where}: {column} '{cell:.60}' {error}") from None
        first, second = (_coordinate(half, column, where, in_degrees) for half in halves)
        x[n], y[n] = _in_order(first, second, where) if x_first else _in_order(second, first, where)
        guessed |= first[1] is None and second[1] is None
    if guessed and in_degrees and not said:
        notes.warnings.append(
            Note.of(
                "{file}: {column} is taken as latitude, then longitude.",
                file=path.name,
                column=column,
            )
        )
    frame = _frame(table, _points(x, y), WGS84 if in_degrees else None, (column,))
    frame.attrs["one_cell"] = True
    return frame


def _coordinate(cell: str, column: str, where: str, in_degrees: bool) -> Angle:
    try:
        plain = float(cell)
    except ValueError:
        plain = parse_number(cell, "m")
    # "50 270" is no number of degrees; metres in a table of degrees are judged later.
    if np.isfinite(plain) and (
        not in_degrees or abs(plain) > 1e5 or re.fullmatch(r"[-+\d.,]+([eE][-+]\d+|[eE]\d+)?", cell)
    ):
        return plain, None
    said = set(words(column))
    o_means = "w" if "longitud" in said else "e" if said & {"lange", "langengrad"} else ""
    try:
        if not in_degrees:
            raise ValueError("is not a number")
        return parse_angle(cell, o_means)
    except ValueError as error:
        raise InputError(f"{where}: {column} '{cell:.60}' {error}") from None


def _in_order(x: Angle, y: Angle, where: str) -> tuple[float, float]:
    """The letters N, S, E and W overrule the columns."""
    if x[1] and x[1] == y[1]:
        raise InputError(f"{where}: both coordinates are {'longi' if x[1] == 'x' else 'lati'}tudes")
    return (y[0], x[0]) if x[1] == "y" or y[1] == "x" else (x[0], y[0])


def _points(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.object_]:
    # A position that nobody knew is often typed as 0, 0.
    zero = (x == 0) & (y == 0)
    unknown = np.isnan(x) | (zero & (np.nanmax(np.abs([x, y]), initial=0) > 5))
    return np.where(unknown, np.array(None), shapely.points(x, y))


def _frame(
    table: pd.DataFrame, shapes: NDArray[np.object_], crs: object, used: tuple[str, ...]
) -> gpd.GeoDataFrame:
    rest = table.drop(columns="geometry", errors="ignore")
    frame = gpd.GeoDataFrame(rest, geometry=gpd.GeoSeries(shapes, table.index), crs=crs)
    frame.attrs["position"] = used
    return frame
