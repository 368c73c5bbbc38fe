"""Assessing a running network's sirens on a study, in place of the study's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import some
from planning.audiences import write_audiences
from planning.coverage.survey import survey
from planning.loading import load_study_for
from planning.models import Model, catalogue
from planning.sirens import Siren, Site
from planning.study import Study
from planning.work import Work

SAME_SPOT_M = 10


@dataclass(frozen=True)
class Installed:
    """What is known of a siren. The study fills in the rest."""

    name: str
    lon: float
    lat: float
    model: str = ""
    height_m: float | None = None
    bearing_deg: float | None = None


def assess_fleet(path: Path, fleet: Sequence[Installed], audiences: Path, work: Work) -> list[str]:
    """Write the audiences of those within range of the study's area. Returns the warnings."""
    spots = gpd.GeoSeries.from_xy([s.lon for s in fleet], [s.lat for s in fleet], crs=WGS84)
    study = load_study_for(path, spots)
    spots = spots.to_crs(study.grid.crs)
    in_range = shapely.dwithin(study.area, spots.values, study.settings.range_m)
    if not (near := np.flatnonzero(in_range).tolist()):
        raise InputError(f"{path}: no unit is within range of the study's area")
    sirens = [_siren(study, fleet[n], Site(spots[n].x, spots[n].y)) for n in near]
    write_audiences(study, survey(study, sirens, work).footprints, audiences)
    strange = {
        f"{fleet[n].model} as {siren.model.name}"
        for n, siren in zip(near, sirens, strict=True)
        if fleet[n].model and not _named(study, fleet[n].model)
    }
    warning = f"The study does not describe these models, and counts: {some(sorted(strange))}."
    return [*study.notes.warnings, *([warning] if strange else [])]


def _siren(study: Study, unit: Installed, site: Site) -> Siren:
    twin = _twin(study, unit.name, site)
    model = _named(study, unit.model) or (twin.model if twin else _fallback(study, unit))
    mast_m = twin.height_m if twin else unit.height_m or model.height_m
    aimed = twin.bearing_deg if twin and twin.model.pattern == "directional" else None
    bearings = [b for b in (aimed, unit.bearing_deg, model.bearing_deg) if b is not None]
    if model.pattern == "directional" and not bearings:
        raise InputError(
            f"{study.path}: unit {unit.name!r} is directional, so list it in the study's `sirens` "
            "with its bearing"
        )
    height_m = study.landscape.mounted_height_m(site.x_m, site.y_m, mast_m)
    return Siren(unit.name, site, model, height_m, True, bearings[0] if bearings else 0)


def _twin(study: Study, name: str, site: Site) -> Siren | None:
    """The study's own siren on that spot, which has a height and a bearing."""

    def away_m(siren: Siren) -> float:
        return float(np.hypot(siren.site.x_m - site.x_m, siren.site.y_m - site.y_m))

    near = [siren for siren in study.sirens if away_m(siren) <= SAME_SPOT_M]
    return min(near, key=lambda siren: (siren.name != name, away_m(siren)), default=None)


def _named(study: Study, name: str) -> Model | None:
    models = {model.name.casefold(): model for model in study.settings.models}
    key = name.casefold()
    if key in catalogue().keys() - models.keys():
        return Model.model_validate({"class": key})
    return models.get(key)


def _fallback(study: Study, unit: Installed) -> Model:
    default, models = study.settings.sirens.model, study.settings.models
    if model := _named(study, default) if default else models[0] if len(models) == 1 else None:
        return model
    lack = f"the model {unit.model!r}, which the study lacks" if unit.model else "no model"
    raise InputError(
        f"{study.path}: unit {unit.name!r} has {lack}; describe it in a [[model]], or name one "
        'for all such with sirens = { model = "…" }'
    )
