"""Shapes that several parts of the API share."""

from datetime import datetime
from typing import Any

from ninja import Schema
from pydantic import BaseModel, ConfigDict, Field

from control.dispatch.areas import Area
from control.dispatch.requests import Request
from control.dispatch.shapes import Circle


def answers_with(*media_types: str) -> dict[str, Any]:
    """For `openapi_extra`, where an answer may be other than JSON."""
    return {"responses": {200: {"content": {name: {} for name in media_types}}}}


class Body(BaseModel):
    # A misspelt field must not be taken for a request to use the default.
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class CircleIn(Body):
    lat: float
    lon: float
    radius_m: float


class AreaIn(Body):
    """The area is the union of `regions`, `polygon`, `circle` and `units`."""

    regions: list[str] | None = Field(None, description="Codes. Each includes all below it.")
    polygon: list[list[float]] | None = Field(None, description="[longitude, latitude] pairs.")
    circle: CircleIn | None = None
    units: list[str] | None = Field(None, description="Names.")

    def area(self) -> Area:
        circle = Circle(**self.circle.model_dump()) if self.circle else None
        return Area(self.regions, self.polygon, circle, self.units)


class ActivationIn(AreaIn):
    """The area is the union of `regions`, `polygon`, `circle` and `units`."""

    scenario: str | None = Field(None, description="It fills in what is not given.")
    signal: str | None = Field(None, description="Required if live; otherwise `test`.")
    message: str | None = Field(None, description="A message's name; empty for none.")
    mode: str = Field(description="`live`, `test`, `silent`, or `routine` with a message.")
    seconds: int | None = Field(None, description="1 to 3600; otherwise the signal's own length.")

    def request(self) -> Request:
        what = self.signal, self.seconds, self.message, self.scenario
        return Request(self.area(), self.mode, *what)


class ApprovalIn(Body):
    override: str | None = Field(None, description="The reason for going on without a second.")


class Counts(Schema):
    """Each unit is in exactly one of the five states."""

    total: int
    sent: int
    received: int
    sounded: int
    failed: int
    unknown: int


class Warned(Schema):
    """By the audiences that were stored when it started."""

    warned: int = Field(description="People who hear a unit that sounded. 0 in a silent test.")
    reachable: int = Field(description="People who hear any of its units.")
    unassessed: int = Field(description="Units in no study, whose people are left out.")
    stale: bool = Field(description="A unit had moved or changed since its study.")


class ActivationOut(Schema):
    id: int
    regions: list[str]
    polygon: list[list[float]] | None
    circle: Circle | None
    scenario: str
    signal: str
    message: str
    mode: str
    seconds: int
    state: str = Field(description="`standing`, `stopped`, `ended`, `pending` or `cancelled`.")
    actor: str
    released_by: str = Field(description="Who ended its wait for approval, or `timer`.")
    staged: bool = Field(description="A stage of a site's alarm.")
    corrects: int | None = Field(description="The false alarm that this corrects.")
    started_at: datetime = Field(description="While pending: when the timer will start it.")
    ends_at: datetime
    units: Counts
    people: Warned | None = Field(description="Null if none of its units is in a study.")
    sensed: int = Field(description="Sounded units that sensed it. The rest were only driven.")
    stop_unconfirmed: int = Field(description="Units told to stop that have not confirmed it.")
    warnings: list[str]


class DeliveryOut(Schema):
    unit: str = Field(validation_alias="unit.name")
    state: str = Field(validation_alias="now")
    sensed: bool
    cause: str = Field(description="Of a failure.")
    answered_at: datetime | None
    stopped: bool
    stop_confirmed: bool


class ScenarioOut(Schema):
    name: str
    title: str
    signal: str
    message: str
    seconds: int
    regions: list[str]
    problems: list[str] = Field(description="What would keep it from warning people in full.")
