"""A list of sirens as people keep one: with repeats, slips, and often no column of names."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import shapely

from control.fleet.importers.common import cells, some
from control.fleet.importers.supplies import read_supplies
from control.fleet.models import CODE_LENGTH, NAME_LENGTH, Unit
from gis_data import InputError
from gis_data.cells import cell_text
from gis_data.columns import find_column, require_column
from gis_data.strays import find_strays

# The best stand-in for a name first. The last are renumbered whenever a GIS exports the list.
STAND_INS = (
    r"(siren|unit|site)? ?(id|code|number|no|nr|ref)|код|номер|ідентифікатор|№",
    r"(?!object ?id|ogc fid|global ?id).*(\b(id|code|number|no|name|код|номер|назва)\b|№).*",
    r".*(address|адрес).*",
    r".*(location|site|label|місце|розташування).*",
    r"global ?id|uuid|guid",
    r"object ?id|(ogc )?fid|gid|oid",
)
SPOT_DECIMALS = 5  # about a metre


@dataclass
class SirenList:
    units: list[Unit]  # unsaved, and without addresses
    guessed_column: str | None
    warnings: list[str] = field(default_factory=list)


def read_units(
    frame: gpd.GeoDataFrame, path: Path, *, simulated: bool, name: str | None = None, plan: str = ""
) -> SirenList:
    column = require_column(frame, name, path) if name else find_column(frame, "name")
    found = SirenList([], None if column else _stand_in(frame, path))
    if found.guessed_column:
        found.warnings.append(
            f"{path}: there is no column 'name', so the units are named by "
            f"{found.guessed_column!r}; --name chooses another."
        )
    names = cells(frame, column or found.guessed_column or "", path, length=NAME_LENGTH)
    models = cells(frame, "model", path, length=NAME_LENGTH, required=False)
    units = {}
    for row, text, model, geometry in zip(frame.index, names, models, frame.geometry, strict=True):
        lon, lat = _position(geometry, f"{path}, row {row}: {text!r}")
        units[row] = Unit(name=text, lat=lat, lon=lon, model=model, plan=plan, simulated=simulated)
    zones = cells(frame, "site_zone", path, length=CODE_LENGTH, required=False)
    for unit, zone in zip(units.values(), zones, strict=True):
        unit.site_zone = zone
    read_supplies(frame, units, path)
    if repeats := _drop_repeats(units, path):
        found.warnings.append(f"{path}: repeated rows were dropped: {some(repeats)}.")
    found.units = list(units.values())
    if shared := _on_one_spot(found.units):
        found.warnings.append(f"Units on the same spot: {some(shared)}.")
    if strays := [f"{units[row].name} (row {row})" for row in find_strays(frame.loc[list(units)])]:
        found.warnings.append(f"Far from all the others, so check the position: {some(strays)}.")
    return found


def spot(unit: Unit) -> tuple[float, float]:
    return round(unit.lon, SPOT_DECIMALS), round(unit.lat, SPOT_DECIMALS)


def _stand_in(frame: gpd.GeoDataFrame, path: Path) -> str:
    columns = [str(column) for column in frame.columns if column != frame.geometry.name]
    places = frame.geometry.to_wkb()
    for pattern in STAND_INS:
        for column in columns:
            if re.fullmatch(pattern, column.casefold().replace("_", " ").strip()):
                texts = [cell_text(value) for value in frame[column]]
                if all(texts) and len(set(texts)) == len(set(zip(texts, places, strict=True))):
                    return column
    raise InputError(
        f"{path}: no column 'name', and no id or address that is filled and unique; add one, or "
        f"choose with --name among: {', '.join(columns) or 'none'}"
    )


def _position(geometry: shapely.Geometry | None, where: str) -> tuple[float, float]:
    coordinates = shapely.get_coordinates(geometry)
    if len(coordinates) != 1:
        raise InputError(f"{where} needs a position, as one point")
    lon, lat = map(float, coordinates[0])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(f"{where} is not on the globe")
    if round(lon, SPOT_DECIMALS) == round(lat, SPOT_DECIMALS) == 0:
        raise InputError(f"{where} stands at 0, 0, in the ocean; its position is missing")
    return lon, lat


def _drop_repeats(units: dict[int, Unit], path: Path) -> list[str]:
    first: dict[str, int] = {}
    dropped = []
    for row, unit in list(units.items()):
        earlier = first.setdefault(unit.name, row)
        if earlier == row:
            continue
        moved = spot(unit) != spot(units[earlier])
        if moved or unit.model != units[earlier].model:
            raise InputError(
                f"{path}, row {row}: name {unit.name!r} is in row {earlier} too, "
                + ("at another place" if moved else "with another model")
            )
        del units[row]
        dropped.append(f"{row} (as {earlier})")
    return dropped


def _on_one_spot(units: list[Unit]) -> list[str]:
    names = defaultdict(list)
    for unit in units:
        names[spot(unit)].append(repr(unit.name))
    return [" = ".join(group[:5]) for group in names.values() if len(group) > 1]
