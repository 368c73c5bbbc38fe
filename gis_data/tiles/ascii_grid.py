"""Esri ASCII grids. GDAL takes a word that is no number for 0, so we read them ourselves."""

import codecs
import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from affine import Affine

from gis_data.errors import InputError
from gis_data.tiles.stored import Stored, Values

MAX_CELLS = 100_000_000
MAX_LINE_CHARS = 50_000_000
MAX_HEADER_LINES = 50
KEY = re.compile(r"ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata(_value)?")
VOIDS = {"*", "na", "null"}
SPELLING = str.maketrans({",": ".", "\N{MINUS SIGN}": "-", "\x1a": " "})


def open_ascii_grid(path: Path, name: str) -> Stored:
    header, header_lines = _header(path, name)
    if "cellsize" in header:
        header |= {"dx": header["cellsize"], "dy": header["cellsize"]}
    for key in ("ncols", "nrows", "dx", "dy"):
        if not 0 < header.get(key, 0) < math.inf:
            raise _lacks(name, "cellsize" if key[0] == "d" else key)
    rows, columns = int(header["nrows"]), int(header["ncols"])
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name}: more than the limit of {MAX_CELLS:,} cells in a text grid; save it as GeoTIFF"
        )
    west, south = (_edge(header, axis, name) for axis in "xy")
    transform = Affine(header["dx"], 0, west, 0, -header["dy"], south + rows * header["dy"])
    cells = cache(lambda: _cells(path, name, header_lines, rows * columns).reshape(rows, columns))
    return Stored(
        "ASCII grid",
        (rows, columns),
        lambda window: cells()[window].copy(),
        transform,
        nodata=header.get("nodata_value", header.get("nodata")),
    )


def _lacks(name: str, key: str) -> InputError:
    return InputError(f"{name}: cannot be read as an ASCII grid: its header gives no {key}")


def _edge(header: dict[str, float], axis: str, name: str) -> float:
    centre = header.get(f"{axis}llcenter", math.nan)
    edge = header.get(f"{axis}llcorner", centre - header[f"d{axis}"] / 2)
    if not math.isfinite(edge):
        raise _lacks(name, f"{axis}llcorner")
    return edge


def _lines(path: Path, name: str) -> Iterator[tuple[int, list[str]]]:
    with path.open("rb") as raw:
        is_utf16 = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if is_utf16 else "utf-8-sig", errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARS), ""), 1):
            if len(line) == MAX_LINE_CHARS:
                raise InputError(f"{name}, line {number}: over {MAX_LINE_CHARS:,} characters")
            yield number, line.translate(SPELLING).lower().split()


def _header(path: Path, name: str) -> tuple[dict[str, float], int]:
    header, last = {}, 0
    for number, words in _lines(path, name):
        if number > MAX_HEADER_LINES or (words and not KEY.fullmatch(words[0])):
            break
        if words:
            header[words[0]], last = _number(" ".join(words[1:]), name, number), number
    return header, last


def _cells(path: Path, name: str, header_lines: int, count: int) -> Values:
    cells, found = np.empty(count), 0
    for number, words in _lines(path, name):
        if number <= header_lines:
            continue
        start, found = found, found + len(words)
        if found > count:
            raise InputError(f"{name}, line {number}: more than the {count:,} values of its header")
        try:
            cells[start:found] = np.array(words, np.float64)
        except ValueError:
            cells[start:found] = [_number(word, name, number) for word in words]
    if found < count:
        raise InputError(
            f"{name}: {found:,} values where its header says {count:,}; "
            "it is cut short, or its values are not parted by spaces"
        )
    return cells


def _number(word: str, name: str, line: int) -> float:
    try:
        return math.nan if word in VOIDS else float(word)
    except ValueError:
        raise InputError(f"{name}, line {line}: '{word:.40}' is not a number") from None
