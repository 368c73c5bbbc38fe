"""The gateways of a plan's radio plan."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from control.fleet.models import NAME_LENGTH, Gateway, Unit
from control.links.lora.gateways import GatewaySettings
from gis_data import InputError

PLACEHOLDER = "ffff"
# What the study may have set, under the names that a gateway has for it.
SETTINGS = {key: key for key in ("sf", "frequency_mhz", "duty")} | {"gateway_dbm": "power_dbm"}


class Planned(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    eui: str = Field(pattern="^[0-9a-f]{16}$")
    name: str
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


class RadioPlan(BaseModel):
    gateways: list[Planned] = []
    settings: dict[str, Any] = {}
    given: list[str] = []


def planned_gateways(radio: object, units: list[Unit], plan: str, path: Path) -> list[Gateway]:
    """Unsaved. One that is known keeps its settings, and units follow one that was replaced."""
    try:
        found = RadioPlan.model_validate(radio or {})
        given = {ours: found.settings[key] for key, ours in SETTINGS.items() if key in found.given}
        settings = GatewaySettings.model_validate(given).model_dump(include=set(given))
    except (ValidationError, KeyError, TypeError) as error:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else "damaged"
        raise InputError(f"{path}: radio: {cause.removeprefix('Value error, ')}") from None
    known, gateways = Gateway.objects.in_bulk(), []
    now_called = {gateway.seed: eui for eui, gateway in known.items() if gateway.seed}
    for unit in units:
        unit.gateway = now_called.get(unit.gateway, unit.gateway)
        unit.backup_gateway = now_called.get(unit.backup_gateway, unit.backup_gateway)
    for each in found.gateways:
        eui = now_called.get(each.eui, each.eui)
        name = (
            f"{plan} {each.name}"[:NAME_LENGTH] if each.eui.startswith(PLACEHOLDER) else each.name
        )
        gateway = known.get(eui) or Gateway(eui, name=name[:NAME_LENGTH], settings=settings)
        gateway.lat, gateway.lon, gateway.plan = each.lat, each.lon, plan
        gateways.append(gateway)
    return gateways
