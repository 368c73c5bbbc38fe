"""Commissioning: a plan's sirens become units."""

import json
from collections.abc import Container
from itertools import count
from pathlib import Path
from typing import Any

import shapely
from django.db import transaction
from django.utils.text import slugify

from control.fleet.backdrops import store_backdrop
from control.fleet.importers import membership
from control.fleet.importers.addresses import distance_m
from control.fleet.importers.common import (
    Imported,
    as_area,
    check_text,
    one_import_at_a_time,
    read_rows,
    some,
)
from control.fleet.importers.planned_gateways import PLACEHOLDER, planned_gateways
from control.fleet.importers.regions import new_region, store_regions
from control.fleet.importers.siren_list import read_units
from control.fleet.importers.units import ANOTHER_SIREN_M, positions_with, reconcile, store_units
from control.fleet.models import CODE_LENGTH, NAME_LENGTH, Gateway, Region, Unit
from control.logbook.models import record
from gis_data import InputError

PLAN_FORMAT_VERSION = 1
RADIO_KEYS = "links", "gateway", "backup_gateway"
SAME_PLACE_DEGREES = 0.01
MARGIN_DEGREES = 0.001  # about 100 m


def commission_plan(directory: Path, *, simulated: bool, actor: str) -> Imported:
    with one_import_at_a_time():
        name, units, gateways, result = _read_plan(directory, simulated)
        names = [unit.name for unit in units]
        positions = positions_with(units)
        boundaries, parents = membership.stored_boundaries(), membership.stored_parents()
        members = membership.find_membership(positions, boundaries, parents)
        earlier = Region.objects.filter(plan=name).values_list("code", flat=True).first()
        regions = []
        if earlier or membership.outside(names, members):
            code = result.region = earlier or _free_code(name, parents)
            area = _area(directory / "area.geojson", [positions[name] for name in names])
            boundaries[code] = shapely.union_all([area, boundaries.get(code)])
            parents.setdefault(code, None)
            regions.append(new_region(code, name, boundaries[code], plan=name))
            members = membership.find_membership(positions, boundaries, parents)
        store_backdrop(directory, name)
        with transaction.atomic():
            store_regions(regions, parents)
            store_units(units)
            for gateway in gateways:
                gateway.save()
            membership.store_membership(members)
            record("plan-commissioned", actor, plan=name, created=result.created, rows=len(units))
    if left := set(Unit.objects.filter(plan=name).values_list("name", flat=True)) - set(names):
        result.warnings.append(f"No longer in the plan, but still units: {some(sorted(left))}.")
    if not simulated and (unnamed := [g.eui for g in gateways if g.eui.startswith(PLACEHOLDER)]):
        result.warnings.append(
            f"Give each planned gateway its real EUI with `uvaha gateway replace`: {some(unnamed)}."
        )
    return result


def plan_changes(directory: Path) -> list[dict[str, Any]]:
    """What commissioning would do to each unit. Nothing is stored."""
    name, units, _, _ = _read_plan(directory, simulated=False)
    known = Unit.objects.in_bulk(field_name="name")
    rows = [_change(unit, known.pop(unit.name, None)) for unit in units]
    left = (old for old in known.values() if old.plan == name)
    return rows + [_change(old, old) | {"kind": "left"} for old in left]


def _read_plan(directory: Path, simulated: bool) -> tuple[str, list[Unit], list[Gateway], Imported]:
    summary, sirens = directory / "summary.json", directory / "sirens.geojson"
    name, radio = _read_summary(summary)
    units = read_units(read_rows(sirens), sirens, simulated=simulated, plan=name).units
    area = _area(directory / "area.geojson", [shapely.Point(u.lon, u.lat) for u in units])
    name, known = _name_in(area, name), Unit.objects.in_bulk(field_name="name")
    for unit in units:
        unit.plan, old = name, known.get(unit.name)
        if old and old.plan != name and distance_m(old, unit.lon, unit.lat) > ANOTHER_SIREN_M:
            raise InputError(
                f"{sirens}: a siren elsewhere is called {unit.name!r} already; rename this one"
            )
    return name, units, planned_gateways(radio, units, name, summary), reconcile(units, sirens)


def _name_in(area: shapely.Geometry, name: str) -> str:
    """Many villages share a name, and one's plan must not pass for another's."""
    near = area.envelope.buffer(SAME_PLACE_DEGREES)
    for candidate in (f"{name[: NAME_LENGTH - 8]} ({n})" if n > 1 else name for n in count(1)):
        spots = list(Unit.ever.filter(plan=candidate).values_list("lon", "lat"))
        if not spots or near.intersects(shapely.MultiPoint(spots)):
            break
    return candidate


def _change(unit: Unit, old: Unit | None) -> dict[str, Any]:
    if old is None:
        return {"name": unit.name, "kind": "new", "model": unit.model}
    radio = any(getattr(old, key) != getattr(unit, key) for key in RADIO_KEYS)
    changes = {
        "moved_m": round(float(distance_m(old, unit.lon, unit.lat))),
        "old_model": (old.model or "—") if old.model != unit.model else "",
        "radio": radio,
        "old_plan": old.plan if old.plan != unit.plan else "",
    }
    kind = "changed" if any(changes.values()) else "same"
    facts = {"id": old.pk, "simulated": old.simulated, "model": unit.model}
    return {"name": unit.name, "kind": kind, **facts, **changes}


def _read_summary(path: Path) -> tuple[str, object]:
    """The plan's name, and its radio plan."""
    try:
        summary = json.loads(path.read_bytes())
        version, name = summary["format_version"], str(summary["name"]).strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; is this the directory of a plan?") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: is not the summary of a plan") from None
    if version != PLAN_FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} is not known")
    check_text(name, f"{path}: name", NAME_LENGTH)
    return name, summary.get("radio")


def _area(path: Path, sirens: list[shapely.Point]) -> shapely.Geometry:
    """The study's outline, widened to hold every siren of the plan."""
    area = None
    if path.exists():
        area = shapely.union_all([as_area(part, str(path)) for part in read_rows(path).geometry])
    if area is None or area.is_empty:
        return shapely.MultiPoint(sirens).convex_hull.buffer(MARGIN_DEGREES)
    beyond = [siren.buffer(MARGIN_DEGREES) for siren in sirens if not area.intersects(siren)]
    return shapely.union_all([area, *beyond])


def _free_code(name: str, taken: Container[str]) -> str:
    stem = slugify(name, allow_unicode=True)[: CODE_LENGTH - 8] or "plan"
    candidates = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
    return next(code for code in candidates if code not in taken)
