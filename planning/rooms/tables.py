"""The tables of a room file: their keys, their defaults and their limits."""

import math
from typing import Annotated, Any, Literal, Self

import shapely
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from planning.rooms.formulas import SWEEP_TO_POWER_DB
from planning.schema import Table

LINE_VOLTS = 100.0
LEAST_LINE_OHMS = 100  # any less is a bare voice coil, which a 100 V line would burn
MOST_FLOOR_M2, MOST_SIDE_M, MOST_CORNERS, MOST_IN_A_ROOM = 10_000, 300, 60, 300


def _letter(value: Any) -> Any:
    """A Ukrainian keyboard has an М of its own."""
    return value.strip().upper().replace("М", "M") if isinstance(value, str) else value


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
Metres = Annotated[float, Field(ge=-10_000, le=10_000)]
Side = Annotated[float, Field(ge=0.5, le=MOST_SIDE_M)]
Height = Annotated[float, Field(ge=1.5, le=100)]
Alpha = Annotated[float, Field(ge=0.001, le=1)]
Watts = Annotated[float, Field(ge=0.01, le=1_000_000)]
Ohms = Annotated[float, Field(ge=0.1, le=1_000_000)]
Decibels = Annotated[float, Field(ge=40, le=160)]


class Part(Table):
    model_config = ConfigDict(coerce_numbers_to_str=True)  # a room may be called 101


class Material(Part):
    name: Name
    alpha_500: Alpha
    alpha_2k: Alpha


class Model(Part):
    name: Name
    type: Annotated[Literal["W", "M", "N"], BeforeValidator(_letter)]
    grade: Annotated[Literal["L", "M", "S"], BeforeValidator(_letter)] = Field(alias="class")
    power_db: Decibels | None = None
    sweep_db: Decibels | None = None
    watts: Watts | None = None
    ohms: Ohms | None = None

    @property
    def sound_power_db(self) -> float:
        return self.power_db or (self.sweep_db or 0) + SWEEP_TO_POWER_DB

    @property
    def line_w(self) -> float:
        """What it draws from a 100 V line."""
        return self.watts or LINE_VOLTS**2 / (self.ohms or math.inf)

    @property
    def suits_line(self) -> bool:
        return bool(self.watts) or (self.ohms or 0) >= LEAST_LINE_OHMS

    @model_validator(mode="after")
    def _rated(self) -> Self:
        if (self.power_db is None) == (self.sweep_db is None):
            raise ValueError("give either power_db or sweep_db")
        if not (self.watts or self.ohms):
            raise ValueError("give watts or ohms")
        return self


class Surface(Part):
    """It takes the place of as much of what it is `on`, unless it is extra, as seats are."""

    material: Name
    area_m2: float = Field(gt=0, le=1_000_000)
    on: Literal["walls", "floor", "ceiling", "extra"] = "walls"


class Spot(Part):
    x_m: Metres
    y_m: Metres


class Point(Spot):
    name: Name | None = None
    bed: bool = False


class Lamp(Spot):
    circuit: Name | None = None


class Speaker(Spot):
    model: Name
    mount: Literal["ceiling", "wall"] = "ceiling"
    height_m: Height | None = None
    bearing_deg: float | None = Field(default=None, ge=-360, le=360)
    tilt_deg: float | None = Field(default=None, ge=-90, le=90)
    circuit: Name | None = None


class Room(Part):
    name: Name
    zone: Name | None = None
    length_m: Side | None = None
    width_m: Side | None = None
    corners: tuple[tuple[Metres, Metres], ...] = Field((), max_length=MOST_CORNERS)
    height_m: Height
    floor: Name
    ceiling: Name
    walls: Name
    noise_db: float | None = Field(None, ge=0, le=140)
    sleeping: bool = False
    hard_of_hearing: bool = False
    tactile: bool = False
    clarity: bool = False  # demand the clarity distance, whatever the reverberation
    model: Name | None = None  # this and the next two are for proposals
    mount: Literal["ceiling", "wall", "any"] = "ceiling"
    mount_height_m: Height | None = None
    surfaces: tuple[Surface, ...] = Field((), alias="surface", max_length=50)
    points: tuple[Point, ...] = Field((), alias="point", max_length=MOST_IN_A_ROOM)
    speakers: tuple[Speaker, ...] = Field((), alias="speaker", max_length=MOST_IN_A_ROOM)
    lamps: tuple[Lamp, ...] = Field((), alias="lamp", max_length=MOST_IN_A_ROOM)

    @property
    def devices(self) -> list[Speaker | Lamp]:
        return [*self.speakers, *self.lamps]

    @property
    def outline(self) -> shapely.Polygon:
        """Anticlockwise, so that the room is on the left of each wall."""
        if not self.corners:
            return shapely.box(0, 0, self.length_m, self.width_m)
        return shapely.orient_polygons(shapely.Polygon(self.corners).simplify(0))

    @property
    def bare_m2(self) -> dict[str, float]:
        """What the listed surfaces leave of the floor, the ceiling and the walls."""
        plan = self.outline
        whole = {"floor": plan.area, "ceiling": plan.area, "walls": plan.length * self.height_m}
        return {
            part: area_m2 - sum(each.area_m2 for each in self.surfaces if each.on == part)
            for part, area_m2 in whole.items()
        }

    @field_validator("corners")
    @classmethod
    def _simple(cls, corners: Any) -> Any:
        if corners and not (len(set(corners)) > 2 and shapely.Polygon(corners).is_valid):
            raise ValueError("they must go round the room in order, and no walls may cross")
        return corners

    @model_validator(mode="after")
    def _has_a_shape(self) -> Self:
        sides = [self.length_m, self.width_m]
        if any(sides) if self.corners else not all(sides):
            raise ValueError("give either length_m and width_m, or corners")
        west, south, east, north = self.outline.bounds
        if not 1 <= self.outline.area <= MOST_FLOOR_M2:
            raise ValueError(
                f"the floor is {self.outline.area:,.1f} m², and must be 1 to {MOST_FLOOR_M2:,} m²"
            )
        if max(east - west, north - south) > MOST_SIDE_M:
            raise ValueError(f"the room is more than {MOST_SIDE_M} m across")
        for part, left_m2 in self.bare_m2.items():
            if left_m2 < -0.01:
                raise ValueError(f"the surfaces on '{part}' are {-left_m2:,.2f} m² larger than it")
        return self


class Circuit(Part):
    name: Name
    amplifier: Name | None = None  # a circuit of lamps needs none
    wiring: Literal["parallel", "series"] = "parallel"


class Amplifier(Part):
    """It drives a 100 V line, unless it has an output voltage or a rated load of its own."""

    name: Name
    watts: Watts
    volts: float | None = Field(default=None, ge=0.1, le=1000)
    ohms: Ohms | None = None
    spare: bool = False

    @property
    def output_v(self) -> float:
        return self.volts or (math.sqrt(self.watts * self.ohms) if self.ohms else LINE_VOLTS)

    @property
    def is_line(self) -> bool:
        return abs(self.output_v - LINE_VOLTS) < 1  # as 120 W into 83 ohms is

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.volts and self.ohms:
            raise ValueError("give either volts or ohms, not both")
        return self


class Battery(Part):
    standby_w: float = Field(ge=0, le=100_000)
    volts: float = Field(24, ge=1, le=1000)
    capacity_ah: float | None = Field(None, gt=0, le=1_000_000)
    charger_a: float | None = Field(None, gt=0, le=10_000)
    generator: bool = False
    evacuation_min: float | None = Field(None, gt=0, le=600)
    efficiency: float = Field(0.7, ge=0.1, le=1)
