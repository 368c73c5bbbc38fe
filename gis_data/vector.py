"""Points, lines and polygons from GIS files and from tables."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis_data.cells import texts
from gis_data.columns import find_column
from gis_data.crs import require_on_globe, settle_crs
from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import Note, Notes, some
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.positions import locate
from gis_data.strays import mend_slips
from gis_data.table import PURPOSES, read_table

MAX_VERTICES = 30_000_000


def read_vector(
    path: Path, options: ReadOptions = NO_OPTIONS, notes: Notes | None = None
) -> gpd.GeoDataFrame:
    """A file's features with their CRS, indexed by the row numbers to name in messages.

    A row with no position has None for its geometry. What was guessed or mended goes to `notes`.
    """
    notes = notes or Notes()
    if options.positions:
        table = read_table(path, replace(options, x=None, y=None), notes)
        return _place(table, path, options.positions, options, notes)
    frame = table = read_table(path, options, notes)
    if not isinstance(table, gpd.GeoDataFrame) or options.x or options.y:
        frame = locate(pd.DataFrame(table), path, options, notes)
    frame.attrs.update(table.attrs)
    shapes = frame.geometry.to_numpy().copy()
    if shapely.get_num_coordinates(shapes).sum() > MAX_VERTICES:
        raise InputError(f"{path}: more than the limit of {MAX_VERTICES:,} vertices")
    shapes[shapely.is_empty(shapes)] = None
    if shapely.is_missing(shapes).all():
        if options.purpose == "regions" and len(frame):  # a site's zones need no boundaries
            return frame.set_crs(WGS84, allow_override=True)
        raise InputError(f"{path}: the file holds nothing with a position")
    if PURPOSES.get(options.purpose or "", (None,))[0] == 2:
        _fill_rings(shapes, frame.attrs["format"], options)
    frame = frame.set_geometry(gpd.GeoSeries(shapes, frame.index, frame.crs))
    frame = mend_slips(settle_crs(frame, path, options, notes), path, notes)
    require_on_globe(frame, path)
    return frame


def _fill_rings(shapes: np.ndarray, format: str, options: ReadOptions) -> None:
    """Drawings and tracks outline an area with a closed line. Elsewhere that may be a wall."""
    if format in ("DXF", "GPX") or options.purpose != "buildings":
        closed = shapely.is_closed(shapes) & (shapely.get_num_coordinates(shapes) > 3)
        filled = shapely.build_area(shapes[closed])
        shapes[closed] = np.where(shapely.is_empty(filled), shapes[closed], filled)


def _place(
    table: pd.DataFrame, path: Path, positions: Path, options: ReadOptions, notes: Notes
) -> gpd.GeoDataFrame:
    """Readings that name their station in the first column, and a list of those stations."""
    stations = read_vector(
        positions, ReadOptions("places", crs=options.crs, x=options.x, y=options.y), notes
    )
    key = table.columns[0]
    if len(stations.columns) < 2:
        raise InputError(f"{positions}: it has no column that names its places")
    their_key = find_column(stations, key) or stations.columns[0]
    known: dict[str, shapely.Geometry] = {}
    for row, name in zip(stations.index, texts(stations, their_key), strict=True):
        if name and _id(name) in known:
            raise InputError(f"{positions}, row {row}: {their_key} '{name}' is there twice")
        known[_id(name)] = stations.geometry[row]
    names = texts(table, key)
    shapes = [known.get(_id(name)) if name else None for name in names]
    if not any(shapes):
        raise InputError(f"{path}: no {key} of it is a {their_key} of {positions.name}")
    notes.assumptions.append(
        Note.of(
            "{file}: each row stands where its {key} is the {their_key} in {positions}.",
            file=path.name,
            key=key,
            their_key=their_key,
            positions=positions.name,
        )
    )
    if lost := sorted({name for name in names if _id(name) not in known}):
        notes.warnings.append(
            Note.of("{file}: it does not list {names}.", file=positions.name, names=some(lost))
        )
    frame = gpd.GeoDataFrame(table, geometry=shapes, crs=stations.crs)
    frame.attrs.update(table.attrs)
    return frame


def _id(name: str) -> str:
    return name.casefold().lstrip("0") or name
