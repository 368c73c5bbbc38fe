"""What may be entered in the records, whether by command, API or table."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Literal, Self, TypeVar

from django.utils import timezone
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from control import ControlError
from control.dispatch.areas import find_units
from control.dispatch.scope import Scope

EARLIEST = dt.date(1990, 1, 1)
MIN_SIGNAL_DB, MARGIN_DB, MAX_SIGNAL_DB = 65, 15, 118


def _one_line(text: str) -> str:
    line = " ".join(text.split())
    if not line.isprintable():
        raise ValueError("holds a control character")
    return line


def _past(day: dt.date) -> dt.date:
    # Somewhere on Earth it is up to 14 hours later than in UTC.
    if day > (timezone.now() + dt.timedelta(hours=14)).date():
        raise ValueError(f"{day} is in the future")
    if day < EARLIEST:
        raise ValueError(f"{day} is before {EARLIEST.year}")
    return day


Name = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
Text = Annotated[str, Field(max_length=1000), AfterValidator(_one_line)]
Day = Annotated[dt.date, AfterValidator(_past)]
Level = Annotated[float, Field(ge=0, le=170, description="A-weighted")]
Amount = Annotated[float, Field(gt=0, le=100_000)]


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    unit: str = Field(max_length=200)


class Inspected(Form):
    """Audibility is measured (`signal_db` and `noise_db`), or else judged by ear (`heard`)."""

    date: Day
    result: Literal["pass", "fail"]
    inspector: Name = Field("", description="Else whoever records it.")
    notes: Text = ""
    place: Text = Field("", description="Where audibility was checked.")
    signal_db: Level | None = None
    noise_db: Level | None = None
    heard: bool | None = None

    @model_validator(mode="after")
    def _both_levels(self) -> Self:
        if self.signal_db is not None and self.noise_db is None:
            raise ValueError("signal_db needs noise_db, since the signal must stand above it")
        if self.noise_db is not None and self.signal_db is None and self.heard is None:
            raise ValueError("noise_db needs signal_db or heard")
        return self

    @property
    def audible(self) -> bool | None:
        if self.signal_db is None or self.noise_db is None:
            return self.heard
        # Rounded, since 70.4 - 55.4 is a hair over 15 in binary.
        above_noise = round(self.signal_db - self.noise_db, 6) > MARGIN_DB
        in_range = MIN_SIGNAL_DB <= self.signal_db <= MAX_SIGNAL_DB
        return above_noise and in_range and self.heard is not False


class AsInstalled(Form):
    """A field that is left out keeps its value; null clears it."""

    location: Text | None = Field(None, description="The address, and how to get in.")
    equipment: Text | None = Field(None, description="Each item, and where it is.")
    load_w: Amount | None = None
    load_ohm: Amount | None = None
    settings: Text | None = None
    level_db: Level | None = None
    level_at_m: Amount | None = Field(None, description="How far away level_db was measured.")
    noise_db: Level | None = None
    sti: Annotated[float, Field(ge=0, le=1)] | None = Field(None, description="Intelligibility.")
    battery_ah: Amount | None = Field(None, description="Rated capacity.")
    battery_fitted: Day | None = None
    notes: Text | None = None


F = TypeVar("F", bound=Form)


def filled(form: type[F], values: Mapping[str, object], where: str = "") -> F:
    try:
        return form.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
        field = "".join(f"{name}: " for name in first["loc"])
        raise ControlError(f"{where}{field}{cause}.") from None


def unit_id(name: str, scope: Scope) -> int:
    [pk] = find_units([name], scope)
    return pk
