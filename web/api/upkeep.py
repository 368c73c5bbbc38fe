"""Scheduled tests, pass rates, inspections, as-installed records and the responsible person."""

from collections.abc import Callable
from datetime import date
from typing import Any, Literal

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from ninja import Query, Router, Schema, Status
from ninja.pagination import paginate
from pydantic import ConfigDict, Field, StrictInt

from control.upkeep import due, inspections, records, responsible, schedules
from control.upkeep.forms import AsInstalled, Inspected
from control.upkeep.models import Inspection, Installed
from control.upkeep.rates import Period, Rates
from web.api.auth import dispatcher_name, maintainer_name, scope_of
from web.api.pages import Pages

router = Router(tags=["Upkeep"])

Row = dict[str, Any]
Mode = Literal["test", "silent"]


class ScheduleIn(Schema):
    model_config = ConfigDict(extra="forbid")

    regions: list[str]
    mode: Mode
    when: str = Field(examples=["first Wednesday of the month at 12:00"])
    zone: str = Field(examples=["Europe/Kyiv"])
    seconds: StrictInt | None = None


class RatesIn(Schema):
    mode: Mode
    by: Literal["test", "region", "unit", "total"] = "test"
    since: date | None = Field(None, description="The first day; else the last 30 are taken.")
    until: date | None = Field(None, description="The last day; else today.")
    zone: str = "UTC"


class DescribedPages(Pages):
    """Only the rows of the page are read and described."""

    def __init__(self, describe: Callable[[Any], Row], **options: Any) -> None:
        super().__init__(**options)
        self._describe = describe

    def paginate_queryset(self, *arguments: Any, **options: Any) -> Row:
        page = super().paginate_queryset(*arguments, **options)
        return {**page, "items": [self._describe(item) for item in page["items"]]}


@router.get("/schedules", response=list[Row])
@paginate(Pages)
def list_schedules(request: HttpRequest) -> list[Row]:
    """Each with its `last` run and its `next` three, in local time."""
    return schedules.schedules(scope_of(request))


@router.put("/schedules/{name}", response=Row)
def set_schedule(request: HttpRequest, name: str, body: ScheduleIn) -> Row:
    """Add a schedule, or replace the one of that name."""
    actor, scope = dispatcher_name(request), scope_of(request)
    return schedules.described(
        schedules.set_schedule(name, **body.dict(), actor=actor, scope=scope)
    )


@router.delete("/schedules/{name}", response={204: None})
def remove_schedule(request: HttpRequest, name: str) -> Status[None]:
    schedules.remove_schedule(name, actor=dispatcher_name(request), scope=scope_of(request))
    return Status(204, None)


@router.get("/pass-rates", response=list[Row])
@paginate(Pages)
def list_pass_rates(request: HttpRequest, query: Query[RatesIn]) -> list[Row]:
    """Of scheduled and manual tests: the newest test, or the worst region or unit, first."""
    rates = Rates(query.mode, Period.of(query.since, query.until, query.zone), scope_of(request))
    if query.by == "total":
        return [rates.total()]
    return {"test": rates.by_test, "region": rates.by_region, "unit": rates.by_unit}[query.by]()


@router.get("/inspections", response=list[Row])
@paginate(DescribedPages, describe=inspections.described)
def list_inspections(request: HttpRequest, unit: str | None = None) -> QuerySet[Inspection]:
    """The newest first."""
    return inspections.inspections(unit, scope_of(request))


@router.post("/inspections", response={201: Row})
def add_inspection(request: HttpRequest, body: Inspected) -> Status[Row]:
    """It takes the place of any other of that unit on that day, so it is harmless to repeat."""
    row = inspections.add_inspection(body, actor=maintainer_name(request), scope=scope_of(request))
    return Status(201, inspections.described(row))


@router.get("/inspections/due", response=list[Row])
@paginate(Pages)
def list_due(request: HttpRequest, days: int = 30) -> list[Row]:
    """Inspections and checks of audibility that are overdue, or due within so many days."""
    return due.due(timezone.now().date(), days, scope_of(request))


@router.get("/installed", response=list[Row])
@paginate(DescribedPages, describe=records.described)
def list_records(request: HttpRequest, unit: str | None = None) -> QuerySet[Installed]:
    """Every unit's present record; or one unit's history, the newest first."""
    return records.records(unit, scope_of(request))


@router.post("/installed", response=Row)
def update_record(request: HttpRequest, body: AsInstalled) -> Row:
    """Change a unit's record. Returns it whole."""
    row = records.update_record(body, actor=maintainer_name(request), scope=scope_of(request))
    return records.described(row)


@router.get("/responsible", response=list[Row])
@paginate(Pages)
def list_responsible(request: HttpRequest) -> list[Row]:
    """For the network (`region` is null), then for each region, those with no `user` first."""
    return responsible.by_region(scope_of(request))
