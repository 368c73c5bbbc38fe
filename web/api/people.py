"""People who can be warned, what to mend first, and blackouts."""

from typing import Any

from django.http import HttpRequest
from ninja import Query, Router, Schema
from ninja.pagination import paginate
from pydantic import Field

from control.dispatch.areas import find_regions
from control.people import blackout, readiness, repairs
from control.people.readiness import Regions
from web.api.auth import scope_of
from web.api.pages import Pages

router = Router(tags=["People"])


class Where(Schema):
    region: list[str] = Field([], description="Codes, each with all below it; otherwise all yours.")

    def regions(self, request: HttpRequest) -> Regions:
        scope = scope_of(request)
        return find_regions(self.region, scope) if self.region else scope.roots


class Outage(Where):
    what_if: bool = Field(False, description="Suppose that mains fails now in all those regions.")
    hours: int = Field(blackout.DEFAULT_HOURS, ge=1, le=blackout.MAX_HOURS)

    def arguments(self, request: HttpRequest) -> tuple[Regions, Regions, int]:
        regions = self.regions(request)
        return regions, regions if self.what_if else (), self.hours


class Figures(Schema):
    """Null where no study has counted the people."""

    people: int | None
    covered: int | None = Field(description="When every siren works.")
    warnable: int | None = Field(description="By the sirens that would sound now.")
    stale: bool = Field(description="Units have moved or changed since their study.")


class OverallOut(Figures):
    warnings: list[str]


class RegionPeopleOut(Figures):
    code: str
    name: str
    parent: str | None
    studied: float = Field(description="The share of its area that the figures are for.")


class RepairOut(Schema):
    unit: str
    people: int | None = Field(description="Regained, once the units above it are mended.")
    alone: int | None = Field(description="Regained if only this one is mended.")
    stale: bool
    faults: list[str]


class HourOut(Schema):
    hour: int
    units: int = Field(description="That could still sound.")
    warnable: int | None


class ForecastOut(Schema):
    people: int | None
    without_mains: int = Field(description="Units.")
    hours: list[HourOut]
    warnings: list[str]


class PatrolOut(Schema):
    from_hour: int
    people: int
    region: str | None
    lat: float
    lon: float


@router.get("/people", response=OverallOut)
def get_people(request: HttpRequest, where: Query[Where]) -> dict[str, Any]:
    """People who can be warned now, each counted once."""
    return readiness.overall(where.regions(request))


@router.get("/people/regions", response=list[RegionPeopleOut])
@paginate(Pages)
def list_people(request: HttpRequest, where: Query[Where]) -> list[dict[str, Any]]:
    return readiness.by_region(where.regions(request))


@router.get("/people/repairs", response=list[RepairOut])
@paginate(Pages)
def list_repairs(request: HttpRequest, where: Query[Where]) -> list[dict[str, Any]]:
    """The units that would not sound, ranked by the people that mending them would regain."""
    return repairs.repair_queue(where.regions(request))


@router.get("/people/blackout", response=ForecastOut)
def get_blackout(request: HttpRequest, outage: Query[Outage]) -> dict[str, Any]:
    """People who can be warned at each hour from now, if mains does not come back."""
    return blackout.forecast(*outage.arguments(request))


@router.get("/people/patrols", response=list[PatrolOut])
@paginate(Pages)
def list_patrols(request: HttpRequest, outage: Query[Outage]) -> list[dict[str, Any]]:
    """Where people lose their last siren in that forecast, soonest and largest first."""
    return blackout.patrols(*outage.arguments(request))
