"""Units joining the network with their audiences, from a plan or a study, and leaving it."""

from pathlib import Path
from typing import Any

import shapely
from django.db import transaction
from django.utils import timezone

from control import ControlError
from control.fleet.importers import Imported, commission_plan
from control.fleet.importers.common import one_import_at_a_time, some
from control.fleet.models import Unit
from control.fleet.rotation import find_unit
from control.health import faults
from control.health.models import Fault, UnitHealth
from control.logbook.models import record
from control.people.audiences import Audiences, read_audiences
from control.people.models import Survey
from control.people.recount import has_moved, store_arrays

FILE = "audiences.npz"


def commission(directory: Path, *, simulated: bool, actor: str) -> Imported:
    """A plan's sirens become units, with the people who hear them."""
    audiences = read_audiences(directory / FILE) if (directory / FILE).exists() else None
    result = commission_plan(directory, simulated=simulated, actor=actor)
    if audiences is None:
        result.warnings.append(f"{directory}: has no {FILE}, so no people are counted from it.")
    elif strangers := store_audiences(audiences, actor=actor):
        result.warnings.append(f"Not units, so nobody counts as hearing them: {some(strangers)}.")
    return result


def retire(name: str, *, actor: str) -> None:
    """It has been taken down. Importing or commissioning its name again brings it back."""
    with one_import_at_a_time(), transaction.atomic():
        if not (unit := find_unit(name)).revoked_at:
            raise ControlError(f"Revoke {name} first, so that it can no longer be sounded.")
        unit.retired_at = timezone.now()
        unit.save(update_fields=["retired_at"])
        unit.regions.clear()
        UnitHealth.objects.filter(unit=unit).delete()
        faults.standing().filter(unit=unit).update(cleared_at=unit.retired_at)
        Fault.objects.filter(unit=unit).update(waiting=False)
        record("unit-retired", actor, unit=name)


def store_audiences(
    audiences: Audiences, *, actor: str, fleet: list[dict[str, Any]] | None = None
) -> list[str]:
    """They replace those of a study with that name in that place. Returns the sirens that are
    not units. `fleet` is the `known_fleet` that was assessed, unless they come from a plan."""
    with one_import_at_a_time():
        sirens = _sirens(audiences, fleet)
        # A study's name is its file's unless it says otherwise, so two towns may share one.
        namesakes = Survey.objects.filter(name=audiences.name).values_list("pk", "area")
        replaced = [pk for pk, wkb in namesakes if _same_place(bytes(wkb), audiences.area)]
        cells = store_arrays(audiences.data)
        with transaction.atomic():
            Survey.objects.filter(pk__in=replaced).delete()
            Survey.objects.create(
                name=audiences.name,
                stored_at=timezone.now(),
                cells_id=cells,
                area=audiences.area.wkb,
                sirens=sirens,
            )
            people = round(float(audiences.people.sum()))
            record("people-counted", actor, study=audiences.name, people=people, units=len(sirens))
    return [siren["name"] for siren in sirens if siren["unit"] is None]


def known_fleet() -> list[dict[str, Any]]:
    """Each unit's name, position and model, with its mounting if a commissioned plan gave it."""
    planned, fleet = _planned(), []
    for unit in Unit.objects.order_by("name"):
        known = {"name": unit.name, "lon": unit.lon, "lat": unit.lat, "model": unit.model}
        if siren := planned.get(unit.pk):
            known |= {"model": unit.model or siren["model"], "bearing_deg": siren["bearing_deg"]}
            known["height_m"] = None if has_moved(unit, siren) else siren["height_m"]
        fleet.append(known)
    return fleet


def _sirens(audiences: Audiences, fleet: list[dict[str, Any]] | None) -> list[dict[str, Any]]:
    """A unit may call its model something that the study does not, and keeps what was planned
    for it through later assessments."""
    keys, planned, sirens = dict(Unit.objects.values_list("name", "pk")), _planned(), []
    models = {unit["name"]: unit["model"] for unit in fleet or ()}
    for siren in audiences.sirens:
        unit, assessed = keys.pop(" ".join(siren.name.split()), None), siren.model_dump()
        plan = assessed if fleet is None else planned.get(unit)
        extras = {"unit": unit, "unit_model": models.get(siren.name, ""), "planned": plan}
        sirens.append(assessed | extras)
    return sirens


def _planned() -> dict[int | None, dict[str, Any]]:
    surveys = Survey.objects.order_by("pk").values_list("sirens", flat=True)
    return {s["unit"]: s["planned"] for sirens in surveys for s in sirens if s["planned"]}


def _same_place(wkb: bytes, area: shapely.Geometry) -> bool:
    other = shapely.from_wkb(wkb)
    return bool(other.intersection(area).area > min(other.area, area.area) / 2)
