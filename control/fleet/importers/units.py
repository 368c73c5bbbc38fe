"""Units, from a list of sirens: checked against what is stored, and stored."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import shapely
from django.db import transaction

from control.fleet.gateways import mismatches
from control.fleet.importers import membership
from control.fleet.importers.addresses import assign_addresses, distance_m
from control.fleet.importers.common import Imported, one_import_at_a_time, read_rows, some
from control.fleet.importers.siren_list import read_units, spot
from control.fleet.importers.supplies import COLUMNS, settle_supplies
from control.fleet.models import Unit
from control.fleet.restored import first_open_block
from control.logbook.models import record
from gis_data import InputError
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS, ReadOptions

MOVED_M = 100
ANOTHER_SIREN_M = 1000


def import_fleet(
    path: Path,
    *,
    simulated: bool,
    actor: str,
    name: str | None = None,
    options: ReadOptions = NO_OPTIONS,
) -> Imported:
    """`name` is the column of names."""
    notes = Notes()
    frame = read_rows(path, replace(options, purpose="sirens"), notes)
    found = read_units(frame, path, simulated=simulated, name=name)
    units = found.units
    with one_import_at_a_time():
        result = reconcile(units, path, found.guessed_column)
        boundaries, parents = membership.stored_boundaries(), membership.stored_parents()
        zones = {unit.name: unit.site_zone for unit in units if unit.site_zone}
        if unknown := [f"{name!r} in {z!r}" for name, z in zones.items() if z not in parents]:
            raise InputError(f"{path}: site_zone is not a region's code for {some(unknown)}")
        members = membership.find_membership(positions_with(units), boundaries, parents, zones)
        lost = membership.outside([unit.name for unit in units], members)
        swapped = _inside_if_swapped(units, lost, boundaries)
        if len(lost) == len(units) < 2 * len(swapped) and not (options.x and options.y):
            raise InputError(
                f"{path}: no unit stands in a region, but {len(swapped):,} of {len(units):,} would "
                f"if latitude and longitude were swapped; {_how_to_swap(frame)}"
            )
        with transaction.atomic():
            store_units(units)
            membership.store_membership(members)
            record("fleet-imported", actor, file=path.name, created=result.created, rows=len(units))
    result.warnings = notes.warnings + found.warnings + result.warnings
    result.warnings += mismatches()
    if lost:
        result.warnings.append(
            f"Units in no region cannot be sounded until one is imported round them: {some(lost)}."
        )
    if swapped:
        result.warnings.append(f"Latitude and longitude look swapped for: {some(swapped)}.")
    return result


def _inside_if_swapped(
    units: list[Unit], lost: list[str], boundaries: Mapping[str, shapely.Geometry]
) -> list[str]:
    names = set(lost)
    positions = {u.name: shapely.Point(u.lat, u.lon) for u in units if u.name in names}
    members = membership.find_membership(positions, boundaries, dict.fromkeys(boundaries))
    return sorted({name for _, name in members})


def _how_to_swap(frame: gpd.GeoDataFrame) -> str:
    columns = frame.attrs.get("position", ())
    if len(columns) != 2:
        return "name the columns of longitude and latitude with --x and --y, or correct the file"
    x, y = map(shlex.quote, columns)
    return f"give --x {y} --y {x} to swap them, or --x {x} --y {y} if the file is right"


def reconcile(units: list[Unit], path: Path, guessed_column: str | None = None) -> Imported:
    """Give known units the addresses that they have, and new ones theirs."""
    known = {unit.name: unit for unit in Unit.ever.all()}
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
            unit.site_zone = unit.site_zone or old.site_zone
        settle_supplies(unit, old, path)
    new = [unit for unit in units if unit.name not in known]
    doubled = _on_spots_of_others(new, units, known)
    if guessed_column:
        _check_guess(units, known, doubled, f"{path}: named by {guessed_column!r}")
    assign_addresses(new, known.values(), first_open_block())
    result = Imported(len(new), len(units) - len(new))
    if moved:
        result.warnings.append(f"Moved by more than {MOVED_M} m: {some(moved)}.")
    if doubled:
        result.warnings.append(f"New, but where a known unit stands: {some(doubled)}.")
    if made_real:
        result.warnings.append(f"No longer simulated: {some(made_real)}.")
    return result


def _on_spots_of_others(new: list[Unit], units: list[Unit], known: Mapping[str, Unit]) -> list[str]:
    listed = {unit.name for unit in units}
    others = {
        spot(unit): name
        for name, unit in known.items()
        if name not in listed and not unit.retired_at
    }
    return [f"{u.name!r} at {others[spot(u)]!r}" for u in new if spot(u) in others]


def _check_guess(
    units: list[Unit], known: Mapping[str, Unit], doubled: list[str], where: str
) -> None:
    """A guessed column may not be last time's, and two towns' lists both count from 1."""
    advice = "say which column holds the names with --name"
    if doubled:
        raise InputError(f"{where}, new units would double known ones ({some(doubled)}); {advice}")
    for unit in units:
        old = known.get(unit.name)
        if old and (away_m := distance_m(old, unit.lon, unit.lat)) > ANOTHER_SIREN_M:
            raise InputError(
                f"{where}, {unit.name!r} would move a known unit by {away_m / 1000:,.0f} km; "
                f"give the sirens names of their own, or {advice}"
            )


def positions_with(units: list[Unit]) -> dict[str, shapely.Point]:
    return membership.stored_positions() | {u.name: shapely.Point(u.lon, u.lat) for u in units}


def store_units(units: list[Unit]) -> None:
    fields = "lat", "lon", "model", "plan", "site_zone", *COLUMNS
    Unit.objects.bulk_create(
        units,
        update_conflicts=True,
        unique_fields=["name"],
        update_fields=[*fields, "simulated", "retired_at"],
    )
