"""The formats that GDAL reads for us.

GDAL picks a driver by a file's content, and some drivers open other files and URLs. So it gets
only a copy under a plain name, with none but the usual side files, once its start is checked.
"""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from gis_data.errors import InputError
from gis_data.formats import MAX_ROWS, Offer
from gis_data.formats.surfaces import footprint
from gis_data.notes import Note, Notes
from gis_data.options import ReadOptions
from gis_data.packing import MAX_FILE_BYTES
from gis_data.text import find_codec, guess, is_utf8

# Each format's name, how its main file starts, and its side files.
FORMATS = {
    ".shp": ("shapefile", rb"\0\0\x27\x0a", (".shx", ".dbf", ".prj", ".cpg")),
    ".dbf": ("dBase table", rb"(?s)[\x02-\x05\x30-\x32\x43\x83\x8b\xf5].{0,12}\0", (".cpg",)),
    ".gpkg": ("GeoPackage", rb"SQLite format 3\0", (".gpkg-wal",)),
    ".fgb": ("FlatGeobuf", rb"fgb\x03fgb[\0\x01].{0,3}\0", ()),
    ".tab": ("MapInfo TAB", rb"(?i)\s*!table", (".dat", ".dbf", ".map", ".id")),
    ".mif": ("MapInfo MIF", rb"(?i)(\xef\xbb\xbf)?\s*version", (".mid",)),
    ".dxf": ("DXF", rb"(\xef\xbb\xbf)?\s*(0|999)\s|AutoCAD Binary DXF", ()),
    ".gdb": ("file geodatabase", b"", ()),
}
POINTS_ELSEWHERE = re.compile(rb"(?i)<OGR|<VRT|open\s+table|create\s+view|IsSeamless")
LANGUAGE_DRIVERS = {0x13: "cp932", 0x26: "cp866", 0x65: "cp866", 0xC8: "cp1250", 0xC9: "cp1251",
                    0xCA: "cp1254", 0xCB: "cp1253", 0x4D: "gbk", 0x4E: "cp949"}  # fmt: skip
DIMENSIONS = {"Point": 0, "LineString": 1, "Curve": 1, "Polygon": 2, "Surface": 2}
RAW = "ISO-8859-1"  # hands us the bytes as they are


@contextmanager
def open_gdal(file: Path, path: Path, options: ReadOptions, notes: Notes) -> Iterator[list[Offer]]:
    suffix = file.suffix.lower()
    kind = FORMATS[suffix][0]
    with tempfile.TemporaryDirectory(prefix="uvaha-") as folder:
        copy = Path(folder) / f"data{suffix}"
        _copy(file, copy, path, notes)
        load = partial(_load, copy, path, options, notes)
        if suffix == ".dxf":
            yield _drawing_layers(_load_drawing(copy, path, options, notes))
            return
        with _errors(copy, path):
            layers = pyogrio.list_layers(copy).tolist()
        if suffix == ".gpkg":
            views = _views(copy, path)
            layers = [layer for layer in layers if layer[0] not in views]
        single = suffix not in (".gpkg", ".gdb")
        yield [
            Offer(file.stem if single else name, kind, _dimensions(shape), partial(load, name))
            for name, shape in layers
            # Plain tables beside the features hold styles and the like.
            if shape or options.layer or not any(other for _, other in layers)
        ]


def _copy(file: Path, copy: Path, path: Path, notes: Notes) -> None:
    kind, start, sides = FORMATS[copy.suffix]
    if copy.suffix == ".gdb":
        copy.mkdir()
        found = {copy / f.name: f for f in file.glob("a*.gdb*") if f.is_file()}
    else:
        with file.open("rb") as source:
            head = source.read(1_000_000 if copy.suffix == ".tab" else 4096)
        if not re.match(start, head):
            raise InputError(f"{path}: cannot be read: it is no {kind} file, despite its name")
        # GDAL would take the shapes that are lost for empty ones.
        if copy.suffix == ".shp" and file.stat().st_size < 2 * int.from_bytes(head[24:28]):
            raise InputError(f"{path}: cannot be read: the file is cut short")
        if copy.suffix in (".tab", ".mif", ".dxf") and POINTS_ELSEWHERE.search(head):
            raise InputError(f"{path}: it refers to other files, which are not followed")
        beside = {
            f.suffix.lower(): f
            for f in file.parent.iterdir()
            if f.stem.lower() == file.stem.lower()
        }
        found = {copy: file} | {copy.with_suffix(s): beside[s] for s in sides if s in beside}
    if sum(source.stat().st_size for source in found.values()) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    for target, original in found.items():
        shutil.copyfile(original, target)
    if copy.suffix == ".shp":
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})  # only ever in our copy
        if copy.with_suffix(".dbf") not in found:
            notes.warnings.append(
                Note.of("{file}: its .dbf file is missing, so it has no columns.", file=path.name)
            )


def _views(copy: Path, path: Path) -> set[str]:
    """A view or a virtual table is a program, and may run for ever or name another file."""
    try:
        with closing(sqlite3.connect(copy)) as database:
            rows = database.execute("SELECT name FROM sqlite_master WHERE NOT rootpage").fetchall()
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read as a GeoPackage ({error})") from None
    return {name for (name,) in rows}


@contextmanager
def _errors(copy: Path, path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on what it mended
            yield
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException, UnicodeError,
            CRSError, IndexError, NotImplementedError) as error:  # fmt: skip
        cause = str(error).split(";")[0].replace(str(copy.with_suffix("")), path.stem)
        kind = FORMATS[copy.suffix][0]
        raise InputError(f"{path}: cannot be read as a {kind} file ({cause:.200})") from None


def _dimensions(shape: str | None) -> frozenset[int]:
    named = {size for word, size in DIMENSIONS.items() if word in (shape or "")}
    return frozenset({max(named)} if named else {0, 1, 2} if shape else ())


def _load(
    copy: Path, path: Path, options: ReadOptions, notes: Notes, layer: str | int
) -> pd.DataFrame:
    legacy = copy.suffix in (".shp", ".dbf", ".tab", ".mif")
    with _errors(copy, path):
        if pyogrio.read_info(copy, layer, RAW if legacy else None)["features"] > MAX_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
        frame = pyogrio.read_dataframe(copy, layer, RAW if legacy else None, on_invalid="fix")
        if hasattr(frame, "crs") and (lost := frame.geometry.isna()).any():
            stored = pyogrio.raw.read(copy, layer, RAW if legacy else None, columns=[])[2]
            frame.loc[lost, "geometry"] = gpd.GeoSeries(
                [footprint(wkb) for wkb in stored[lost]], frame.index[lost], frame.crs
            )
    frame.index += 1
    if legacy:
        _recode(frame, copy, path, options, notes)
    return frame


def _recode(
    frame: pd.DataFrame, copy: Path, path: Path, options: ReadOptions, notes: Notes
) -> None:
    worded = [
        name for name in frame.columns if frame[name].dtype.kind == "O" and name != "geometry"
    ]
    cells = {cell for name in worded for cell in frame[name] if isinstance(cell, str)}
    raw = {c: c.encode("latin-1") for c in sorted({*cells, *frame.columns}) if not c.isascii()}
    if not raw:
        return
    # A field's width can cut its last UTF-8 letter in half. A short word may only look so.
    whole = [re.sub(rb"(?<=....)[\xc2-\xf4][\x80-\xbf]?$", b"", data) for data in raw.values()]
    utf8 = all(map(is_utf8, whole)) and not all(data.isascii() for data in whole)
    utf8 |= all(map(is_utf8, raw.values()))
    stated = options.encoding and find_codec(options.encoding, path)
    if copy.suffix in (".tab", ".mif", ".dxf") and utf8:
        stated = None  # GDAL has turned a charset that the file names into UTF-8
    encoding = stated or ("utf-8" if utf8 else _declared(copy, path))
    encoding = encoding or guess(b" ".join(raw.values()), path, notes)
    decoded = {
        cell: data.decode(encoding, "replace").rstrip("\ufffd") for cell, data in raw.items()
    }
    for name in worded:
        frame[name] = [decoded.get(c, c) if isinstance(c, str) else c for c in frame[name]]
    frame.columns = [decoded.get(name, name) for name in frame.columns]


def _declared(copy: Path, path: Path) -> str | None:
    """The code page that a table names. A claim of UTF-8 has been disproved by now."""
    with suppress(OSError, InputError):
        codec = find_codec(copy.with_suffix(".cpg").read_text("latin-1")[:40], path)
        return None if codec == "utf-8" else codec
    with suppress(OSError, IndexError), copy.with_suffix(".dbf").open("rb") as table:
        return LANGUAGE_DRIVERS.get(table.read(32)[29])
    return None


def _load_drawing(copy: Path, path: Path, options: ReadOptions, notes: Notes) -> pd.DataFrame:
    """Since 2007 a drawing is UTF-8, whatever code page it names; GDAL believes the name."""
    with copy.open("r+b") as file:
        stated = re.search(rb"(?i)\$DWGCODEPAGE\s+3\s+ANSI_(125\d)", file.read(4096))
        if stated:  # under this name, GDAL hands us the bytes as they are
            file.seek(stated.start(1))
            file.write(b"1252")
    if stated and stated[1] != b"1252" and not options.encoding:
        options = replace(options, encoding=stated[1].decode())
    entities = _load(copy, path, options, notes, 0)
    names = entities[["Layer"]].copy()
    with suppress(UnicodeEncodeError):  # GDAL has decoded another code page
        _recode(names, copy, path, options, notes)
    entities["Layer"] = names["Layer"].str.replace(
        r"\\U\+([0-9A-Ca-c][0-9A-Fa-f]{3})", lambda found: chr(int(found[1], 16)), regex=True
    )
    return entities


def _drawing_layers(entities: gpd.GeoDataFrame) -> list[Offer]:
    """A drawing's layers, less its lettering and its paper space."""
    kinds = entities["SubClasses"].fillna("")
    drawn = entities[~kinds.str.contains("Text|Dimension") & (entities["PaperSpace"] != 1)]
    return [
        Offer.of(str(name), "DXF", part[["Layer", "geometry"]])
        for name, part in drawn.groupby("Layer", dropna=False)
    ]
