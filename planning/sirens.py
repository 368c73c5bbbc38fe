"""Siren models, sites and sirens."""

import math
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from planning.acoustics.bands import Spectrum
from planning.schema import Table


class Model(Table):
    name: str = Field(min_length=1, max_length=100)
    level_db: float = Field(ge=40, le=180)
    at_m: float = Field(30, gt=0, le=1000)
    weighting: Literal["A", "C"] = "A"
    frequency_hz: float = Field(500, ge=50, le=10_000)
    height_m: float = Field(15, gt=0, le=500)
    cost: float = Field(1, gt=0, le=1e12)

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum.of({self.frequency_hz: 0})

    @property
    def level_1m_db(self) -> float:
        """The A-weighted free-field level, referred to 1 m."""
        weighting_db = self.spectrum.c_minus_a_db if self.weighting == "C" else 0
        return self.level_db - weighting_db + 20 * math.log10(self.at_m)


@dataclass(frozen=True)
class Site:
    x_m: float
    y_m: float
    name: str = ""


@dataclass(frozen=True)
class Siren:
    name: str
    site: Site
    model: Model
    height_m: float  # above the ground, also where it stands on a roof
    existing: bool = False

    @property
    def cost(self) -> float:
        return 0 if self.existing else self.model.cost


def unique_name(name: str, taken: set[str]) -> str:
    """Number a name that is taken, and take it. A unit is known by its siren's name."""
    unique, copy = name, 1
    while unique.casefold() in taken:
        copy += 1
        unique = f"{name} ({copy})"
    taken.add(unique.casefold())
    return unique
