"""The air: its absorption by ISO 9613-1, and the weather settings."""

import math
from typing import Literal

from pydantic import Field

from planning.schema import Table

Weather = Literal["downwind", "calm", "adverse"]

# Upwind, a sound-speed gradient of -0.1 /s bends rays upwards on circles of this radius.
UPWIND_RADIUS_M = 3400.0


class Air(Table):
    temperature_c: float = Field(15, ge=-50, le=60)
    humidity_pct: float = Field(70, ge=1, le=100)
    pressure_kpa: float = Field(101.325, ge=50, le=110)

    def absorption_db_per_m(self, frequency_hz: float) -> float:
        kelvin = self.temperature_c + 273.15
        warmth, pressure = kelvin / 293.15, self.pressure_kpa / 101.325
        vapour = self.humidity_pct * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261) / pressure
        oxygen_hz = pressure * (24 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour))
        nitrogen_hz = (pressure / math.sqrt(warmth)) * (
            9 + 280 * vapour * math.exp(-4.170 * (warmth ** (-1 / 3) - 1))
        )
        f2 = frequency_hz**2
        oxygen = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen_hz + f2 / oxygen_hz)
        nitrogen = 0.1068 * math.exp(-3352 / kelvin) / (nitrogen_hz + f2 / nitrogen_hz)
        classical = 1.84e-11 * math.sqrt(warmth) / pressure
        return float(8.686 * f2 * (classical + warmth**-2.5 * (oxygen + nitrogen)))
