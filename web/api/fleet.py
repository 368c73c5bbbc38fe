"""Units, regions and faults."""

from datetime import datetime
from typing import Any

from django.db.models import Count, F, Prefetch, QuerySet
from django.http import HttpRequest
from ninja import Router, Schema
from ninja.pagination import paginate
from pydantic import Field

from control.fleet.models import RELAYS, Region, Unit
from control.health.gateways import describe
from control.health.kinds import DISABLING, FaultKind
from control.health.models import Fault
from control.health.overview import standing_faults, units_with_health
from control.health.summary import links_of
from web.api.auth import scope_of
from web.api.pages import Pages

router = Router(tags=["Fleet"])


class UnitOut(Schema):
    name: str
    lat: float
    lon: float
    model: str
    simulated: bool
    regions: list[str]
    online: bool
    links: dict[str, bool] = Field(
        description="`mqtt`, `lora`, `tasmota` or `shelly`: if it is up."
    )
    gateway: str
    checks_signatures: bool = Field(description="False for a plain relay, which obeys its broker.")
    ready: bool = Field(description="Online, with no fault that would keep it from sounding.")
    speech: bool = Field(description="Ready, with a loudspeaker, and reached by MQTT.")
    sounding: bool | None
    heard_at: datetime | None
    mains: bool | None
    battery_percent: int | None

    @staticmethod
    def resolve_links(unit: Unit) -> dict[str, bool]:
        return links_of(unit)

    @staticmethod
    def resolve_checks_signatures(unit: Unit) -> bool:
        return unit.links not in RELAYS

    @staticmethod
    def resolve_regions(unit: Unit) -> list[str]:
        return sorted(region.code for region in unit.regions.all())


class RegionOut(Schema):
    code: str
    name: str
    parent: str | None = Field(validation_alias="parent_code")
    units: int = Field(validation_alias="unit_count", description="In it and all below it.")


class FaultOut(Schema):
    unit: str
    kind: str
    description: str
    disabling: bool = Field(description="Whether it may keep the siren from sounding.")
    raised_at: datetime

    @staticmethod
    def resolve_unit(fault: Fault) -> str:
        return fault.unit.name if fault.unit else ""

    @staticmethod
    def resolve_description(fault: Fault) -> str:
        return str(FaultKind(fault.kind).label)

    @staticmethod
    def resolve_disabling(fault: Fault) -> bool:
        return fault.kind in DISABLING


@router.get("/units", response=list[UnitOut])
@paginate(Pages)
def list_units(request: HttpRequest) -> QuerySet[Any]:
    units = units_with_health().filter(scope_of(request).holds())
    return units.prefetch_related(Prefetch("regions", Region.objects.only("code")))


@router.get("/regions", response=list[RegionOut])
@paginate(Pages)
def list_regions(request: HttpRequest) -> QuerySet[Any]:
    regions = scope_of(request).regions().only("code", "name").order_by("code")
    return regions.annotate(parent_code=F("parent__code"), unit_count=Count("units"))


@router.get("/gateways", response=list[dict[str, Any]])
@paginate(Pages)
def list_gateways(request: HttpRequest) -> list[dict[str, Any]]:
    """Each LoRa gateway: whether it is up, its airtime, and the times that it can really keep."""
    scope = scope_of(request)
    return describe(None if scope.roots is None else scope.units())


@router.get("/faults", response=list[FaultOut])
@paginate(Pages)
def list_faults(request: HttpRequest) -> QuerySet[Any]:
    """The standing faults, the gravest first."""
    return standing_faults().filter(scope_of(request).holds("unit"))
