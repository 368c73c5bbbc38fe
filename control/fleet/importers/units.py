"""Units, from a file of named points."""

from pathlib import Path

import shapely
from django.db import transaction

from control.fleet.importers import membership
from control.fleet.importers.addresses import assign_addresses, distance_m
from control.fleet.importers.common import (
    Imported,
    cells,
    one_import_at_a_time,
    read_rows,
    require_unique,
    some,
)
from control.fleet.models import NAME_LENGTH, Unit
from control.logbook.models import record
from gis_data import InputError

MOVED_M = 100


def import_fleet(path: Path, *, simulated: bool, actor: str) -> Imported:
    units, warnings = read_units(path, simulated=simulated)
    with one_import_at_a_time():
        result = reconcile(units, path)
        members = membership.find_membership(
            positions_with(units), membership.stored_boundaries(), membership.stored_parents()
        )
        with transaction.atomic():
            store_units(units)
            membership.store_membership(members)
            record("fleet-imported", actor, file=path.name, created=result.created, rows=len(units))
    result.warnings += warnings
    if lost := membership.outside([unit.name for unit in units], members):
        result.warnings.append(
            f"Units in no region cannot be sounded until one is imported round them: {some(lost)}."
        )
    return result


def read_units(path: Path, *, simulated: bool, plan: str = "") -> tuple[list[Unit], list[str]]:
    """The file's units, unsaved and without addresses, and warnings."""
    frame = read_rows(path)
    names = cells(frame, "name", path, length=NAME_LENGTH)
    require_unique(frame.index, names, "name", path)
    models = cells(frame, "model", path, length=NAME_LENGTH, required=False)
    units = []
    for row, name, model, geometry in zip(frame.index, names, models, frame.geometry, strict=True):
        coordinates = shapely.get_coordinates(geometry)
        if len(coordinates) != 1:
            raise InputError(f"{path}, row {row}: {name!r} needs a position, as one point")
        lon, lat = map(float, coordinates[0])
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise InputError(f"{path}, row {row}: {name!r} is not on the globe")
        units.append(Unit(name=name, lat=lat, lon=lon, model=model, plan=plan, simulated=simulated))
    gateways = any(cells(frame, "gateway", path, length=NAME_LENGTH, required=False))
    return units, ["The gateway column is ignored: units are reached by MQTT."] if gateways else []


def reconcile(units: list[Unit], path: Path) -> Imported:
    """Give known units the addresses that they have, and new ones theirs."""
    known = {unit.name: unit for unit in Unit.objects.all()}
    heard = set(Unit.objects.filter(health__isnull=False).values_list("name", flat=True))
    moved, made_real = [], []
    for unit in units:
        if old := known.get(unit.name):
            if unit.simulated and not old.simulated and unit.name in heard:
                # The simulator would answer in its place, and report a silent siren as sounded.
                raise InputError(f"{path}: {unit.name!r} is a real unit, so cannot be simulated")
            if distance_m(old, unit.lon, unit.lat) > MOVED_M:
                moved.append(unit.name)
            if old.simulated and not unit.simulated:
                made_real.append(unit.name)
            unit.address, unit.plan = old.address, unit.plan or old.plan
    new = [unit for unit in units if unit.name not in known]
    assign_addresses(new, known.values())
    result = Imported(len(new), len(units) - len(new))
    if moved:
        result.warnings.append(f"Moved by more than {MOVED_M} m: {some(moved)}.")
    if made_real:
        result.warnings.append(f"No longer simulated: {some(made_real)}.")
    return result


def positions_with(units: list[Unit]) -> dict[str, shapely.Point]:
    return membership.stored_positions() | {u.name: shapely.Point(u.lon, u.lat) for u in units}


def store_units(units: list[Unit]) -> None:
    Unit.objects.bulk_create(
        units,
        update_conflicts=True,
        unique_fields=["name"],
        update_fields=["lat", "lon", "model", "plan", "simulated", "changed_at"],
    )
