"""What a planner does to a draft by hand."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gis_data.errors import InputError
from planning.drafts.naming import Known, Namer
from planning.drafts.records import Record, models_of
from planning.schema import check
from planning.study import Study

MAX_SIRENS = 2000
CHANGEABLE = {"name", "lon", "lat", "model", "mast_m", "bearing_deg", "pinned"}


def added(
    study: Study, records: Sequence[Record], values: Mapping[str, Any], known: Iterable[Known]
) -> list[Record]:
    if len(records) >= MAX_SIRENS:
        raise InputError(f"A plan on the map holds up to {MAX_SIRENS:,} sirens.")
    name = Namer(study, [*known, *((r.name, r.lon, r.lat) for r in records)]).free_name()
    blank = Record(name=name, lon=0, lat=0, model="", mast_m=1)
    first = next(iter(models_of(study)))
    return changed(study, [*records, blank], name, {"model": first, **values})


def changed(
    study: Study, records: Sequence[Record], name: str, values: Mapping[str, Any]
) -> list[Record]:
    old = _find(records, name)
    given = {key: value for key, value in values.items() if key in CHANGEABLE}
    if isinstance(given.get("name"), str):
        given["name"] = " ".join(given["name"].split())
    fields = old.model_dump() | _with_model(study, old, given.get("model", old.model)) | given
    new = check(Record, fields, Path(name))
    if any(r.name.casefold() == new.name.casefold() and r is not old for r in records):
        raise InputError(f"Another siren is called {new.name} already.")
    if (new.lon, new.lat) != (old.lon, old.lat):  # the old site's price and power stay behind
        new = new.model_copy(update={"site_cost": 0, "backed_up": False})
    return [new if record is old else record for record in records]


def removed(records: Sequence[Record], name: str) -> list[Record]:
    old = _find(records, name)
    return [record for record in records if record is not old]


def _with_model(study: Study, old: Record, name: object) -> dict[str, Any]:
    """A new siren takes its model's mast. An installed one keeps its own."""
    model = models_of(study).get(str(name))
    if model is None or name == old.model or old.existing:
        return {}
    return {"mast_m": model.height_m, "bearing_deg": model.bearing_deg or old.bearing_deg}


def _find(records: Sequence[Record], name: str) -> Record:
    for record in records:
        if record.name == name:
            return record
    raise InputError(f"The plan has no siren {name:.200}.")
