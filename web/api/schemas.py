"""The API's shapes."""

from datetime import datetime

from ninja import Schema
from pydantic import BaseModel, ConfigDict, Field

from control.fleet.models import Unit
from control.health.models import DISABLING, Fault, FaultKind


class ActivationIn(BaseModel):
    # A misspelt field must not be taken for a request to use the default.
    model_config = ConfigDict(extra="forbid", strict=True)

    regions: list[str] = Field(description="Codes. Each includes all the regions below it.")
    signal: str | None = Field(None, description="Required if live; otherwise `test`.")
    mode: str = Field(description="`live`, `test` or `silent`.")
    seconds: int | None = Field(None, description="1 to 3600; otherwise the signal's own length.")


class Counts(Schema):
    """Each unit is in exactly one of the five states."""

    total: int
    sent: int
    received: int
    sounded: int
    failed: int
    unknown: int


class ActivationOut(Schema):
    id: int
    regions: list[str]
    signal: str
    mode: str
    seconds: int
    state: str = Field(description="`standing`, `stopped` or `ended`.")
    actor: str
    started_at: datetime
    ends_at: datetime
    units: Counts
    stop_unconfirmed: int = Field(description="Units told to stop that have not confirmed it.")


class UnitOut(Schema):
    name: str
    lat: float
    lon: float
    model: str
    simulated: bool
    regions: list[str]
    online: bool
    ready: bool = Field(description="Online, with no fault that would keep it from sounding.")
    sounding: bool | None
    heard_at: datetime | None
    mains: bool | None
    battery_percent: int | None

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
        return fault.unit.name

    @staticmethod
    def resolve_description(fault: Fault) -> str:
        return str(FaultKind(fault.kind).label)

    @staticmethod
    def resolve_disabling(fault: Fault) -> bool:
        return fault.kind in DISABLING
