"""What a file gives as a layer of a study: what was read, and what was guessed."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gis_data.cells import cell_text
from gis_data.columns import find_column
from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.layer import Layer
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.positions import NoPositions
from gis_data.raster import describe_raster, is_raster
from gis_data.strays import find_strays
from gis_data.table import PURPOSES, read_table
from planning.loading.layers import KEPT_WHOLE
from planning.loading.quantities import BY_LAYER, MAST
from planning.schema import suggest

RASTER_LAYERS = ("terrain", "population", "noise", "night_noise")
SHAPES = ("points", "lines", "polygons")
SAMPLE_ROWS = 5


def inspect_file(path: Path, options: ReadOptions) -> dict[str, object]:
    key, notes = options.purpose, Notes()
    if key is not None and key not in PURPOSES:
        raise InputError(f"a study has no layer '{key}'; {suggest(key, list(PURPOSES))}")
    if not is_raster(path, options.layer):
        found = _rows(path, options, notes)
    elif key is None or key in RASTER_LAYERS:
        found = describe_raster(path, options, notes)
    else:
        raise InputError(f"{path}: this is a raster, and `{key}` takes points, lines or polygons")
    return {**found, "assumptions": notes.assumptions, "warnings": notes.warnings}


def inspect_table(path: Path, options: ReadOptions) -> dict[str, object]:
    """Its columns and first rows, which can be had even where its positions cannot."""
    return _table(read_table(path, options, Notes()))


def _rows(path: Path, options: ReadOptions, notes: Notes) -> dict[str, object]:
    try:
        layer = Layer.read([path], options, notes)
    except NoPositions as error:
        if options.purpose:
            raise
        notes.warnings[:] = [str(error)]
        table = read_table(path, options, notes)
        return {"count": len(table), "bounds": None, **_table(table)}
    strays = {path: find_strays(layer.frames[path])}
    if options.purpose not in KEPT_WHOLE:
        layer = layer.without(strays, notes)
    elif strays[path]:
        notes.warnings.append(f"{path.name}: rows {strays[path]} lie far from all the others.")
    frame = layer.frames[path]
    if broken := int((~frame.is_valid).sum()):
        notes.warnings.append(f"{path.name}: repaired {broken:,} shapes that cross themselves.")
    sizes = np.bincount(shapely.get_dimensions(frame.geometry.to_numpy()), minlength=3).tolist()
    if options.purpose in ("area", "regions") and not sizes[2]:
        notes.warnings.append(f"{path.name}: `{options.purpose}` needs polygons, and it has none.")
    if options.purpose in ("sirens", "sites") and (same := frame.geometry.duplicated()).any():
        notes.warnings.append(
            f"{path.name}: {same.sum():,} rows stand on the same spot as an earlier one, "
            f"and may be duplicates; the first is row {frame.index[same][0]}."
        )
    return {
        "count": len(frame),
        "bounds": frame.to_crs(WGS84).total_bounds.round(7).tolist(),
        "crs": f"{frame.crs.name} (EPSG:{code})"
        if (code := frame.crs.to_epsg())
        else frame.crs.name,
        "position": list(frame.attrs.get("position", ())) or None,
        "shapes": {name: size for name, size in zip(SHAPES, sizes, strict=True) if size},
        **_values(layer, path, options.column, notes),
        **_table(frame),
    }


def _values(layer: Layer, path: Path, named: str | None, notes: Notes) -> dict[str, object]:
    key = layer.options.purpose
    if key not in BY_LAYER:
        return {}
    quantity, frame = BY_LAYER[key], layer.frames[path]
    values = layer.numbers(named, *quantity)
    column = find_column(frame, *([named] if named else quantity.usual))
    if key == "terrain" and column is None and frame.has_z.any():
        column, values = "Z", shapely.get_coordinates(layer.shapes, include_z=True)[:, 2]
    known = values[~np.isnan(values)]
    if not len(known):
        if quantity != MAST and not (key == "buildings" and layer.has("storeys")):
            wanted = quantity.usual[0]
            notes.warnings.append(f"{path.name}: no row has a '{wanted}'; is it named otherwise?")
        return {}
    found = {"column": column, "values": len(known), "min": known.min(), "max": known.max()}
    return found | {"total": known.sum()} if key == "population" else found


def _table(frame: pd.DataFrame) -> dict[str, object]:
    cells = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
    return {
        **{key: frame.attrs[key] for key in ("format", "layer", "layers")},
        "columns": [str(column) for column in cells.columns],
        "first_rows": [
            {str(column): cell_text(cell)[:200] for column, cell in row.items()}
            for _, row in cells.head(SAMPLE_ROWS).iterrows()
        ],
    }
