"""The main number of each layer: its usual columns, its range and its unit."""

import math
from typing import NamedTuple

from gis_data import buildings, terrain


class Quantity(NamedTuple):
    usual: tuple[str, ...]
    low: float
    high: float
    unit: str = ""


LEVEL_COLUMNS = ("level", "LAmax", "LASmax", "LAeq", "Leq", "dB", "dBA")

NOISE = Quantity((*LEVEL_COLUMNS, "noise"), 1, 140, "dB")
MEASURED = Quantity(("measured", "signal", *LEVEL_COLUMNS), 0, 160, "dB")
MAST = Quantity(("height_m", "height"), 0.1, 1000, "m")
PEOPLE = Quantity(("count", "population", "people", "pop"), 0, math.inf)
GROUND = Quantity(("G", "factor"), 0, 1)

BY_LAYER = {
    "buildings": Quantity(buildings.HEIGHT_COLUMNS, 0, buildings.TALLEST_M, "m"),
    "terrain": Quantity(terrain.HEIGHT_COLUMNS, -math.inf, math.inf, "m"),
    "population": PEOPLE,
    "noise": NOISE,
    "night_noise": NOISE,
    "measurements": MEASURED,
    "ground": GROUND,
    "sirens": MAST,
    "sites": MAST,
    "gateways": MAST,
}
