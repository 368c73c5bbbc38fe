"""A draft's sirens as they are stored: in degrees, and with their models by name."""

from collections.abc import Sequence
from functools import cache

from pydantic import Field
from pyproj import CRS, Transformer

from gis_data.errors import InputError
from gis_data.formats import WGS84
from planning.models import Model, catalogue
from planning.placement.brief import DEFAULT_CLASSES
from planning.schema import Table
from planning.sirens import Siren, Site
from planning.study import Study


class Record(Table):
    name: str = Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")
    lon: float = Field(ge=-180, le=180)
    lat: float = Field(ge=-90, le=90)
    model: str
    mast_m: float = Field(gt=0, le=1500)  # it is raised where a roof is higher
    bearing_deg: float = Field(default=0, ge=0, le=360)
    installed_model: str = ""  # what stands there now, if anything
    pinned: bool = False
    site_cost: float = 0
    backed_up: bool = False

    @property
    def existing(self) -> bool:
        return bool(self.installed_model)

    @property
    def upgraded(self) -> bool:
        return self.installed_model not in ("", self.model)


@cache
def to_grid(crs: CRS) -> Transformer:
    return Transformer.from_crs(WGS84, crs, always_xy=True)


def models_of(study: Study) -> dict[str, Model]:
    """Those that a siren may be given."""
    models = study.settings.models or [Model.model_validate({"class": c}) for c in DEFAULT_CLASSES]
    return {model.name: model for model in (*models, *(siren.model for siren in study.sirens))}


def record_of(study: Study, siren: Siren) -> Record:
    installed = next((other for other in study.sirens if other.name == siren.name), siren)
    site, model, land = siren.site, siren.model, study.landscape
    # Not rounded, so that the siren comes back on the same spot and covers the same people.
    lon, lat = to_grid(study.grid.crs).transform(site.x_m, site.y_m, direction="INVERSE")
    raised = siren.height_m == land.mounted_height_m(site.x_m, site.y_m, model.height_m)
    return Record(
        name=siren.name,
        lon=lon,
        lat=lat,
        model=model.name,
        mast_m=model.height_m if raised else siren.height_m,
        bearing_deg=siren.bearing_deg,
        installed_model=installed.model.name if siren.existing else "",
        pinned=site.pinned,
        site_cost=site.cost,
        backed_up=site.backed_up,
    )


def sirens_of(study: Study, records: Sequence[Record]) -> list[Siren]:
    models, transformer = models_of(study), to_grid(study.grid.crs)
    west_m, south_m, east_m, north_m = study.grid.bounds
    sirens = []
    for record in records:
        x_m, y_m = (round(m, 4) for m in transformer.transform(record.lon, record.lat))
        if not (west_m <= x_m <= east_m and south_m <= y_m <= north_m):
            raise InputError(f"{record.name} would stand beyond the study's terrain.")
        site = Site(x_m, y_m, cost=record.site_cost, backed_up=record.backed_up)
        height_m = study.landscape.mounted_height_m(x_m, y_m, record.mast_m)
        model, state = _model(models, record), (record.existing, record.bearing_deg)
        sirens.append(Siren(record.name, site, model, height_m, *state, record.upgraded))
    return sirens


def _model(models: dict[str, Model], record: Record) -> Model:
    """On the mast that it lists for that height, which has its own price."""
    if record.model in catalogue().keys() - models.keys():
        return Model.model_validate({"class": record.model})
    if record.model not in models:
        raise InputError(f"{record.name} is of the model {record.model}, which the study lacks.")
    masts = models[record.model].on_each_mast()
    return next((model for model in masts if model.height_m == record.mast_m), masts[0])
