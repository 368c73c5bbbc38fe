"""Alarms, a unit's readings, and the simulator's troubles."""

from datetime import datetime
from typing import Annotated, Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Query, Router, Schema
from ninja.pagination import paginate
from pydantic import Field

from control.dispatch.areas import Area, find_reach, find_units
from control.dispatch.scope import OutOfScope
from control.fleet.models import Unit
from control.health import alarms, overview, summary
from control.health.models import MEASURED, Sample
from web.api.auth import maintainer_name, scope_of
from web.api.pages import Pages
from web.api.schemas import Body

router = Router(tags=["Health"])

MAX_IDS = 10_000


class Held(Schema):
    unit: str
    kind: str
    standing: bool


class Shelved(Schema):
    by: str
    reason: str
    until: datetime


class AlarmOut(Schema):
    id: int
    kind: str
    description: str
    priority: str = Field(description="`high`, `medium` or `low`.")
    unit: str | None = Field(description="Null for a common cause, or a fault of the server.")
    region: str | None
    region_name: str | None
    raised_at: datetime
    cleared_at: datetime | None = Field(description="A mended one stays until it is accepted.")
    waiting: bool = Field(description="To be accepted.")
    accepted_by: str | None
    shelved: Shelved | None
    holds: list[Held] = Field(description="The units' faults that this is the cause of.")


class AlarmsOut(Schema):
    items: list[AlarmOut]
    count: int
    lamp: str = Field(description="`flashing` (with the sounder), `steady` or `off`.")


class AcceptIn(Body):
    ids: list[Annotated[int, Field(ge=0, lt=1 << 63)]] = Field(max_length=MAX_IDS)


class ShelveIn(Body):
    reason: str
    hours: float = Field(description="0 ends a shelving.")


class TroublesIn(Body):
    regions: list[str] | None = None
    units: list[str] | None = None
    troubles: list[str] = Field(min_length=1, max_length=50)


@router.get("/alarms", response=AlarmsOut)
def list_alarms(request: HttpRequest, page: Query[Pages.Input]) -> dict[str, Any]:
    """One for each cause that stands or waits to be accepted, the most urgent first."""
    units = scope_of(request).units()
    shown = overview.alarms(units)
    items = summary.of_alarms(list(shown[page.offset : page.offset + page.limit]), units)
    return {"items": items, "count": shown.count(), "lamp": overview.lamp(shown)}


@router.post("/alarms/accept")
def accept_alarms(request: HttpRequest, body: AcceptIn) -> dict[str, int]:
    """Silence these alarms. Each stands until it is mended."""
    actor, shown = maintainer_name(request), overview.alarms(scope_of(request).units())
    return {"accepted": alarms.accept(shown.filter(pk__in=body.ids), actor)}


@router.post("/alarms/{int:id}/shelve", response=AlarmOut)
def shelve_alarm(request: HttpRequest, id: int, body: ShelveIn) -> dict[str, Any]:
    """Keep an alarm quiet for a time. Readiness still counts it."""
    actor, scope = maintainer_name(request), scope_of(request)
    fault = get_object_or_404(overview.alarms(scope.units()), pk=id)
    if fault.unit is None and not scope.holds_region(fault.region_id):
        raise OutOfScope("This alarm reaches beyond your regions.")
    alarms.shelve(fault, actor, body.reason, body.hours)
    return summary.of_alarms([fault], scope.units())[0]


@router.get("/health")
def unit_health(request: HttpRequest, unit: str) -> dict[str, Any]:
    """A unit's last readings, its battery and its faults."""
    return summary.of_unit(_unit(request, unit))


@router.get("/health/history", response=list[dict[str, Any]])
@paginate(Pages)
def unit_history(request: HttpRequest, unit: str) -> QuerySet[Any]:
    """Its readings each time they changed, the newest first."""
    samples = Sample.objects.filter(unit=_unit(request, unit)).order_by("-pk")
    readings: QuerySet[Any] = samples.values("at", *MEASURED)
    return readings


@router.post("/simulator/troubles")
def inject(request: HttpRequest, body: TroublesIn) -> dict[str, int]:
    """Give troubles to simulated units, as `uvaha inject` does."""
    from web.serve import simulation

    actor = maintainer_name(request)
    reach = find_reach(Area(body.regions, units=body.units), scope_of(request))
    return {"units": simulation.inject(reach.units, body.troubles, actor)}


def _unit(request: HttpRequest, name: str) -> Unit:
    [pk] = find_units([name], scope_of(request))
    unit: Unit = overview.units_with_health().get(pk=pk)
    return unit
