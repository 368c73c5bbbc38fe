"""Siren models: how loud, at what pitch and in which directions."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from planning.acoustics import dsns
from planning.acoustics.bands import OCTAVES_HZ, Band, Spectrum
from planning.acoustics.terms import POWER_TO_1M_DB
from planning.schema import Table, suggest

Floats = NDArray[np.floating]
Relative = Annotated[float, Field(ge=-100, le=200)]

RATINGS = (("level_db", "at_m"), ("power_db",), ("sensitivity_db", "watts"))
SOUNDS = (("frequency_hz", "harmonics_db"), ("octaves_db",))
LOUDEST_AT_1M_DB = 185


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    return tomllib.loads(files(__package__).joinpath("catalogue.toml").read_text("utf-8"))


class Mast(Table):
    height_m: float = Field(gt=0, le=500)
    cost: float = Field(gt=0, le=1e12)  # of the siren and this mast together


class Model(Table):
    name: str = Field(min_length=1, max_length=100)
    kind: str | None = Field(None, alias="class")
    # The rating, given in one of three ways.
    level_db: float | None = Field(None, ge=40, le=185)
    at_m: float | None = Field(None, gt=0, le=1000)
    power_db: float | None = Field(None, ge=40, le=196)
    sensitivity_db: float | None = Field(None, ge=40, le=160)
    watts: float | None = Field(None, gt=0, le=100_000)
    weighting: Literal["A", "C"] = "A"
    # The sound: a tone with its harmonics, or eight octaves. Both are unweighted and relative.
    frequency_hz: float = Field(500, ge=50, le=10_000)
    harmonics_db: tuple[Relative, ...] = Field((), max_length=15)
    octaves_db: tuple[Relative, ...] | None = Field(None, min_length=8, max_length=8)
    pattern: Literal["omnidirectional", "directional", "rotating"] = "omnidirectional"
    bearing_deg: float | None = Field(None, ge=0, le=360)
    beam_deg: float = Field(90, ge=10, le=360)
    back_db: float = Field(20, ge=0, le=60)
    below_db: float = Field(0, ge=0, le=60)
    voice: bool = False
    speech_below_db: float = Field(8, ge=0, le=40)
    battery: bool = False
    height_m: float = Field(15, gt=0, le=500)
    cost: float = Field(1, gt=0, le=1e12)
    masts: tuple[Mast, ...] = Field((), max_length=8)  # besides height_m

    @model_validator(mode="before")
    @classmethod
    def _from_catalogue(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if "radius_m" in table:
            raise ValueError("a radius is a claim, not a rating; check it with `uvaha calc claim`")
        kind = table.get("class")
        if not isinstance(kind, str):
            return table
        if kind not in catalogue():
            raise ValueError(f"no class '{kind}'; {suggest(kind, list(catalogue()))}")
        defaults = {"name": kind, **catalogue()[kind]}
        # Another way of stating the rating or the sound replaces the class's way.
        for ways in (RATINGS, SOUNDS):
            if any(key in table for way in ways[1:] for key in way):
                defaults = {key: value for key, value in defaults.items() if key not in ways[0]}
        return defaults | table

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = tuple(key for way in RATINGS for key in way if getattr(self, key) is not None)
        if given not in RATINGS:
            raise ValueError(
                "rate it in one way: level_db with at_m, or power_db, or sensitivity_db with watts"
            )
        if self.octaves_db and self.model_fields_set & set(SOUNDS[0]):
            raise ValueError("give either a tone (frequency_hz, harmonics_db) or octaves_db")
        if self.bearing_deg is not None and self.pattern != "directional":
            raise ValueError('bearing_deg needs pattern = "directional"')
        if self.level_1m_db > LOUDEST_AT_1M_DB:
            raise ValueError(f"{self.level_1m_db:.0f} dB at 1 m is beyond any siren; check at_m")
        return self

    def on_each_mast(self) -> list[Self]:
        return [self, *(self.model_copy(update=dict(mast)) for mast in self.masts)]

    @property
    def spectrum(self) -> Spectrum:
        if self.octaves_db:
            return Spectrum.of(dict(zip(map(Band.named, OCTAVES_HZ), self.octaves_db, strict=True)))
        parts = enumerate((0, *self.harmonics_db), start=1)
        return Spectrum.of({Band.tone(n * self.frequency_hz): db for n, db in parts})

    @property
    def level_1m_db(self) -> float:
        """The A-weighted free-field level on the axis, referred to 1 m."""
        if self.level_db and self.at_m:
            rated_db = self.level_db + dsns.loss_db(self.at_m, 1)
        elif self.sensitivity_db and self.watts:
            rated_db = dsns.level_at_1m_db(self.sensitivity_db, self.watts)
        else:
            rated_db = (self.power_db or 0) - POWER_TO_1M_DB
        return rated_db - (self.spectrum.c_minus_a_db if self.weighting == "C" else 0)

    def off_axis_db(self, angle_deg: Floats) -> Floats:
        """How much quieter it is this far from its axis: 6 dB at the beam's edge."""
        folded_deg = (angle_deg + 180) % 360 - 180
        return np.asarray(np.minimum(self.back_db, 6 * (2 * folded_deg / self.beam_deg) ** 2))

    @property
    def turning_db(self) -> float:
        """A rotating siren counts with its mean energy over a turn, not with its passing peak."""
        if self.pattern != "rotating":
            return 0
        return -10 * math.log10(np.mean(10 ** (-self.off_axis_db(np.arange(0.5, 360)) / 10)))
