"""Finds the files of regions among those given, and tells them apart by their columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import geopandas as gpd

from control.fleet.importers.common import read_rows
from control.fleet.importers.ukraine.boundaries import Boundary, level_of, read_boundaries
from control.fleet.importers.ukraine.codes import (
    CATEGORY,
    JOIN_COLUMNS,
    LEVEL_COLUMNS,
    Entry,
    Label,
    read_codes,
    read_join,
)
from gis_data import InputError
from gis_data.columns import find_column
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.packing import ZIPS
from gis_data.table import OPENED, PARSED, read_table

TABLES = {".csv", ".tsv", ".xlsx", ".ods"}


@dataclass
class Sources:
    listed: list[tuple[Path, gpd.GeoDataFrame]] = field(default_factory=list)  # with their codes
    boundaries: list[Boundary] = field(default_factory=list)
    codes: dict[str, Entry] = field(default_factory=dict)
    join: dict[Label, str] = field(default_factory=dict)
    passed_over: list[Path] = field(default_factory=list)


def read_sources(paths: Sequence[Path], options: ReadOptions, notes: Notes) -> Sources:
    """A file that cannot be read is an error, never passed over: it may be one that matters."""
    sources = Sources()
    files = list(dict.fromkeys(file for path in paths for file in _files(path)))
    alone = files == list(paths[:1])
    for file in files:
        own = Notes()
        if (alone or _is_data(file)) and _read(file, options, own, sources, alone=alone):
            notes.warnings += own.warnings
        else:
            sources.passed_over.append(file)
    given = ", ".join(map(str, paths))
    if sources.boundaries and not sources.codes:
        raise InputError(
            f"{given}: the boundaries have no columns code and name; "
            "for Ukraine, give the KATOTTG code list with them"
        )
    if sources.codes and not sources.boundaries:
        raise InputError(f"{given}: give the boundary files together with the KATOTTG code list")
    if not sources.boundaries and not sources.listed:
        raise InputError(
            f"{given}: no file has the columns code, name and geometry, or Ukraine's boundaries"
        )
    return sources


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return [path]
    try:
        # The others are hidden files, and the lock files of spreadsheets.
        return sorted(file for file in path.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _is_data(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".json" and path.is_file():
        with path.open("rb") as file:
            start = file.read(65_536)
        return b'"Feature' in start
    return suffix in {*PARSED, *OPENED, *ZIPS, ".gz"} - {".txt", ".dbf"}


def _read(path: Path, options: ReadOptions, notes: Notes, sources: Sources, *, alone: bool) -> bool:
    """Add a file to the sources, if it is one."""
    if path.suffix.lower() in TABLES:
        own = Notes()
        # Among several files, a layer's name is meant for the maps.
        table = read_table(path, options if alone else replace(options, layer=None), own)
        if find_column(table, LEVEL_COLUMNS[0]) and find_column(table, CATEGORY):
            if sources.codes:
                raise InputError(f"{path}: this is a second KATOTTG code list; give only one")
            sources.codes = read_codes(table, path)
            notes.warnings += own.warnings
            return True
        shapes = find_column(table, "geometry", "wkt", "geom", "the_geom")
        if not alone and not shapes:
            if is_join := all(find_column(table, name) for name in JOIN_COLUMNS):
                sources.join |= read_join(table, path)
                notes.warnings += own.warnings
            return is_join
    frame = read_rows(path, options, notes)
    level = level_of(frame)
    has_areas = frame.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"]).any()
    if not alone and not has_areas and frame.geometry.notna().any():
        return False
    if (find_column(frame, "code") and find_column(frame, "name")) or (alone and level is None):
        sources.listed.append((path, frame))
    elif level is not None:
        sources.boundaries += read_boundaries(frame, level, path)
    else:
        return False
    return True
