"""The free-field formulas of Ukraine's State Emergency Service (DSNS), under their own numbers."""

import math
from dataclasses import dataclass

MIN_DB, MARGIN_DB = 65.0, 15.0


def loss_db(distance_m: float, at_m: float) -> float:
    """Formula 7."""
    return 20 * math.log10(distance_m / at_m)


def level_at_1m_db(sensitivity_db: float, watts: float) -> float:
    """Formulas 4 to 6."""
    return sensitivity_db + 10 * math.log10(watts)


def radius_m(level_db: float, at_m: float, needed_db: float) -> float:
    """Formula 3."""
    return float(at_m * 10 ** ((level_db - needed_db) / 20))


@dataclass(frozen=True)
class Step:
    """One line of working."""

    formula: str  # its number
    name: str
    sum: str
    value: float
    unit: str

    def __str__(self) -> str:
        return f"({self.formula}) {self.name}: {self.sum} = {self.value:,.2f} {self.unit}"


def needed_step(noise_db: float, min_db: float = MIN_DB, margin_db: float = MARGIN_DB) -> Step:
    working = f"max({min_db:g}, {noise_db:g} + {margin_db:g})"
    return Step("1", "level needed at the edge", working, max(min_db, noise_db + margin_db), "dB")


def level_step(needed_db: float, edge_m: float, at_m: float) -> Step:
    working = f"{needed_db:g} + 20 lg({edge_m:g} / {at_m:g})"
    value = needed_db + loss_db(edge_m, at_m)
    return Step("2", f"level needed at {at_m:g} m", working, value, "dB")


def radius_step(level_db: float, at_m: float, needed_db: float) -> Step:
    working = f"{at_m:g} · 10^(({level_db:.5g} − {needed_db:.5g}) / 20)"
    return Step("3", "radius", working, radius_m(level_db, at_m, needed_db), "m")


def power_step(sensitivity_db: float, watts: float) -> Step:
    working = f"{sensitivity_db:g} + 10 lg({watts:g} / 1)"
    return Step("4–6", "level at 1 m", working, level_at_1m_db(sensitivity_db, watts), "dB")


def loss_step(distance_m: float, at_m: float) -> Step:
    working = f"20 lg({distance_m:g} / {at_m:g})"
    name = f"loss from {at_m:g} to {distance_m:g} m"
    return Step("7", name, working, loss_db(distance_m, at_m), "dB")
