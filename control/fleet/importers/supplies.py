"""The columns of a list of sirens that say how each is powered and reached."""

import re
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd

from control.fleet.importers.common import cells
from control.fleet.models import NAME_LENGTH, Links, Unit
from control.links.lora.gateways import read_eui
from gis_data import InputError

COLUMNS = "standby_h", "links", "gateway", "backup_gateway"
WITH_LORA = Links.LORA, Links.BOTH


def read_supplies(frame: gpd.GeoDataFrame, units: Mapping[int, Unit], path: Path) -> None:
    """What a row leaves empty stays empty, for `settle_supplies`."""
    columns = (cells(frame, name, path, length=NAME_LENGTH, required=False) for name in COLUMNS)
    for (row, unit), standby, links, own, backup in zip(units.items(), *columns, strict=True):
        where = f"{path}, row {row}"
        hours = re.fullmatch(r"(\d{1,4}(?:[.,]\d+)?) ?(?:h|год\.?)?", standby)
        if standby and not hours:
            raise InputError(f"{where}: standby_h {standby!r} is not a number of hours")
        unit.standby_h = hours and float(hours[1].replace(",", "."))
        unit.links = _links(links, where)
        unit.gateway, unit.backup_gateway = _eui(own, where), _eui(backup, where)
        if unit.backup_gateway and unit.gateway in ("", unit.backup_gateway):
            raise InputError(f"{where}: a backup_gateway needs a different gateway beside it")
        if unit.gateway and unit.links not in ("", *WITH_LORA):
            raise InputError(f"{where}: it has a gateway, but links {links!r} has no lora")


def settle_supplies(unit: Unit, old: Unit | None, path: Path) -> None:
    """Fill in what its row left empty: from what is stored, or else with the default."""
    if old and unit.standby_h is None:
        unit.standby_h = old.standby_h
    if old and not unit.gateway and unit.links in ("", *WITH_LORA):
        unit.gateway, unit.backup_gateway = old.gateway, old.backup_gateway
    if not unit.links and old and (old.gateway or not unit.gateway):
        unit.links = old.links
    elif not unit.links:
        # A unit that is on a broker already must not lose it by gaining a gateway.
        on_broker = old is not None and old.links == Links.MQTT
        unit.links = (Links.BOTH if on_broker else Links.LORA) if unit.gateway else Links.MQTT
    if unit.links in WITH_LORA and not unit.gateway:
        raise InputError(f"{path}: {unit.name!r} has links {unit.links}, so it needs a gateway")


def _links(text: str, where: str) -> str:
    words = set(re.findall(r"[a-z]+", text.casefold().replace("lorawan", "lora"))) - {"and"}
    links = Links.BOTH if words in ({"both"}, {"mqtt", "lora"}) else "".join(words)
    if text and links not in Links.values:
        raise InputError(f"{where}: links {text!r} is none of {', '.join(Links.values)}")
    return links


def _eui(text: str, where: str) -> str:
    if (eui := read_eui(text)) or not text:
        return eui or ""
    hint = "; store the column as text" if re.fullmatch(r"[\d.,E+]+", text.upper()) else ""
    raise InputError(f"{where}: gateway {text!r} is not an EUI of 16 hexadecimal digits{hint}")
