"""Installed sirens, and the sites where new ones may stand."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.grid import Grid
from gis_data.layer import Layer
from gis_data.notes import Notes
from planning.coverage.landscape import ROOF_MAST_M, Landscape
from planning.loading.area import Layers
from planning.models import Model, catalogue
from planning.schema import suggest
from planning.sirens import Siren, Site, unique_name
from planning.study_file import StudyFile

SAME_SPOT_M = 1


def load_sirens(
    settings: StudyFile, layers: Layers, landscape: Landscape, path: Path, notes: Notes
) -> tuple[Siren, ...]:
    if "sirens" not in layers:
        return ()
    layer = layers["sirens"]
    model_names = layer.texts("model")
    masts_m = layer.numbers(None, ("height_m", "height"), 0.1, 1000)
    bearings_deg = layer.numbers(None, ("bearing", "bearing_deg", "azimuth"), 0, 360)
    sirens, raised = [], []
    taken: set[str] = set()
    for n, site in _sites(layer, landscape.grid, "sirens", notes):
        model = _model(settings, model_names[n], layer.rows[n], path)
        mast_m = model.height_m if np.isnan(masts_m[n]) else float(masts_m[n])
        height_m = landscape.mounted_height_m(site.x_m, site.y_m, mast_m)
        name = unique_name(site.name or f"Siren {n + 1}", taken)
        bearing_deg = model.bearing_deg if np.isnan(bearings_deg[n]) else float(bearings_deg[n])
        if bearing_deg is None and model.pattern == "directional":
            raise InputError(f"{layer.rows[n]}: a directional siren needs a bearing")
        sirens.append(Siren(name, site, model, height_m, True, bearing_deg or 0))
        if height_m != mast_m:
            raised.append(name)
    if raised:
        notes.warnings.append(
            f"These sirens' masts are lower than the roof they stand on, so they are put "
            f"{ROOF_MAST_M:g} m above the roof: {_some(raised)}."
        )
    spots = shapely.points([(siren.site.x_m, siren.site.y_m) for siren in sirens])
    first, second = shapely.STRtree(spots).query(spots, "dwithin", distance=SAME_SPOT_M)
    if doubles := [sirens[n].name for n in np.unique(second[first < second])]:
        notes.warnings.append(
            f"{layer.name}: {len(doubles)} sirens stand on the same spot as an earlier one, and "
            f"may be duplicates: {_some(doubles)}."
        )
    return tuple(sirens)


def load_sites(layers: Layers, grid: Grid, notes: Notes) -> tuple[Site, ...]:
    if "sites" not in layers:
        return ()
    return tuple(site for _, site in _sites(layers["sites"], grid, "sites", notes))


def _sites(layer: Layer, grid: Grid, key: str, notes: Notes) -> Iterator[tuple[int, Site]]:
    names = layer.texts("name")
    on_grid = shapely.intersects_xy(shapely.box(*grid.bounds), layer.points)
    if far := [names[n] or layer.short_rows[n] for n in np.flatnonzero(~on_grid)]:
        notes.warnings.append(
            f"{layer.name}: left out {len(far)} {key} too far away to be heard: {_some(far)}."
        )
    for n in np.flatnonzero(on_grid).tolist():
        x_m, y_m = layer.points[n].tolist()
        yield n, Site(x_m, y_m, names[n])


def _model(settings: StudyFile, in_row: str, row: str, path: Path) -> Model:
    """The model that the row names, or else the layer's, or else the study's only one."""
    models = {model.name.casefold(): model for model in settings.models}
    name, where = (in_row, row) if in_row else (settings.sirens.model, f"{path}: sirens.model")
    if not name:
        if len(models) == 1:
            return settings.models[0]
        raise InputError(f"{row}: no model; add a model column, or `model` to the study's `sirens`")
    if name.casefold() in catalogue().keys() - models.keys():
        return Model.model_validate({"class": name.casefold()})
    if name.casefold() not in models:
        choices = [model.name for model in settings.models] or list(catalogue())
        raise InputError(f"{where}: the study has no model '{name}'; {suggest(name, choices)}")
    return models[name.casefold()]


def _some(names: list[str]) -> str:
    return "; ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
