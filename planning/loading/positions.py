"""Installed sirens and gateways, and the sites where new ones may stand."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.grid import Grid
from gis_data.layer import NO, YES, Layer
from gis_data.notes import Note, Notes, some
from planning.coverage.landscape import ROOF_MAST_M, Landscape
from planning.loading.layers import Layers
from planning.loading.quantities import MAST
from planning.models import Model, catalogue
from planning.schema import suggest
from planning.sirens import Gateway, Siren, Site, unique_name
from planning.study_file import RadioSettings, StudyFile

SAME_SPOT_M = 1
POWER = {
    **dict.fromkeys([*NO, "none", "немає"], "none"),
    **dict.fromkeys([*YES, "", "mains", "grid", "мережа"], "mains"),
    **dict.fromkeys(["backup", "battery", "generator", "ups", "резерв"], "backup"),
}


def load_sirens(
    settings: StudyFile, layers: Layers, landscape: Landscape, path: Path, notes: Notes
) -> tuple[Siren, ...]:
    if "sirens" not in layers:
        return ()
    layer = layers["sirens"]
    model_names = _model_names(settings, layer, notes)
    masts_m = layer.numbers(None, *MAST)
    bearings_deg = layer.numbers(None, ("bearing", "bearing_deg", "azimuth"), 0, 360, "°")
    sirens, raised = [], []
    taken: set[str] = set()
    for n, site in _sites(layer, landscape.grid, notes):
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
            Note.of(
                "These sirens' masts are lower than the roof they stand on, so they are put "
                "{height_m:g} m above the roof: {names}.",
                height_m=ROOF_MAST_M,
                names=some(raised),
            )
        )
    spots = shapely.points([(siren.site.x_m, siren.site.y_m) for siren in sirens])
    first, second = shapely.STRtree(spots).query(spots, "dwithin", distance=SAME_SPOT_M)
    if doubles := [sirens[n].name for n in np.unique(second[first < second])]:
        notes.warnings.append(
            Note.of(
                "{file}: {count} sirens stand on the same spot as an earlier one, and may be "
                "duplicates: {names}.",
                file=layer.name,
                count=len(doubles),
                names=some(doubles),
            )
        )
    return tuple(sirens)


def load_sites(settings: StudyFile, layers: Layers, grid: Grid, notes: Notes) -> tuple[Site, ...]:
    """Those that may be built on."""
    if "sites" not in layers:
        return ()
    layer, power_cost = layers["sites"], settings.sites.power_cost
    heights_m = layer.numbers(None, *MAST)
    costs = np.nan_to_num(layer.numbers(None, ("cost",), 0, 1e12))
    permitted = layer.answers("permit", "permitted", default=True)
    excluded = layer.answers("exclude", "excluded", default=False)
    pinned, power = layer.answers("pin", "pinned", default=False), _power(layer)
    sites, barred = [], []
    for n, site in _sites(layer, grid, notes):
        unpowered = power[n] == "none"
        if excluded[n] or not permitted[n] or (unpowered and power_cost is None):
            if pinned[n]:
                raise InputError(
                    f"{layer.rows[n]}: pinned, but excluded, or with no permit or power"
                )
            barred.append(layer.labels[n])
            continue
        height_m = None if np.isnan(heights_m[n]) else float(heights_m[n])
        cost = float(costs[n]) + (power_cost or 0) * unpowered
        sites.append(replace(site, height_m=height_m, cost=cost, pinned=pinned[n]))
    if barred:
        notes.assumptions.append(
            Note.of(
                "{count} listed sites are excluded, or have no permit or no power: {names}.",
                count=len(barred),
                names=some(barred),
            )
        )
    return tuple(sites)


def load_gateways(
    settings: StudyFile, layers: Layers, landscape: Landscape, notes: Notes
) -> tuple[Gateway, ...]:
    if "gateways" not in layers:
        return ()
    layer, usual_m = layers["gateways"], (settings.radio or RadioSettings()).height_m
    masts_m, texts = np.nan_to_num(layer.numbers(None, *MAST), nan=usual_m), layer.texts("eui")
    gateways: list[Gateway] = []
    taken: set[str] = set()
    for n, site in _sites(layer, landscape.grid, notes):
        eui = re.sub(r"^(eui-|0x)|[\s:-]", "", texts[n].casefold())
        if texts[n] and not re.fullmatch("[0-9a-f]{16}", eui):
            raise InputError(f"{layer.rows[n]}: eui '{texts[n]:.40}' is not 16 hexadecimal digits")
        if eui and any(eui == other.eui for other in gateways):
            raise InputError(f"{layer.rows[n]}: an earlier gateway has the eui {eui} too")
        height_m = landscape.mounted_height_m(site.x_m, site.y_m, float(masts_m[n]))
        name = site.name and unique_name(site.name, taken)
        gateways.append(Gateway(name, eui, site.x_m, site.y_m, height_m))
    return tuple(gateways)


def _power(layer: Layer) -> list[str]:
    cells = [cell.casefold() for cell in layer.texts("power")]
    for cell, row in zip(cells, layer.rows, strict=True):
        if cell not in POWER:
            raise InputError(f"{row}: power '{cell:.60}' is none of no, yes and backup")
    return [POWER[cell] for cell in cells]


def _sites(layer: Layer, grid: Grid, notes: Notes) -> Iterator[tuple[int, Site]]:
    names, power = layer.texts("name"), layer.texts("power")
    on_grid = shapely.intersects_xy(shapely.box(*grid.bounds), layer.points)
    if far := [layer.labels[n] for n in np.flatnonzero(~on_grid)]:
        notes.warnings.append(
            Note.of(
                "{file}: left out {count} too far away to be heard: {names}.",
                file=layer.name,
                count=len(far),
                names=some(far),
            )
        )
    for n in np.flatnonzero(on_grid).tolist():
        x_m, y_m = layer.points[n].tolist()
        yield n, Site(x_m, y_m, names[n], backed_up=POWER.get(power[n].casefold()) == "backup")


def _model_names(settings: StudyFile, layer: Layer, notes: Notes) -> list[str]:
    """A list from elsewhere names models that the study lacks; the layer's `model` stands in."""
    names = layer.texts("model")
    known = {"", *catalogue(), *(model.name.casefold() for model in settings.models)}
    strange = sorted({name for name in names if name.casefold() not in known})
    if not (strange and settings.sirens.model):
        return names
    notes.warnings.append(
        Note.of(
            "{file}: the study does not describe these models, so they count as {model}: {names}.",
            file=layer.name,
            model=settings.sirens.model,
            names=some(strange),
        )
    )
    return [name if name.casefold() in known else "" for name in names]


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
