"""The DSNS calculators, and one for rooms. Each answer comes with its working."""

import math
from dataclasses import dataclass

from planning.acoustics import dsns
from planning.rooms import formulas

# The least and the most of each input.
RANGES = {
    "level": (40, 185),
    "at": (0.1, 1000),
    "noise": (0, 140),
    "radius": (1, 100_000),
    "sensitivity": (40, 160),
    "watts": (0.001, 100_000),
    "distance": (0.1, 100_000),
    "height": (2, 500),
    "frequency": (50, 10_000),
    "surface": (1, 1_000_000),
    "volume": (1, 10_000_000),
    "alpha_500": (0.001, 0.99),
    "alpha_2k": (0.001, 0.99),
    "power": (40, 160),
    "q": (0, 100),
}


@dataclass(frozen=True)
class Answer:
    steps: list[dsns.Step]
    results: dict[str, float]


def radius(level: float, at: float, noise: float) -> Answer:
    needed = dsns.needed_step(noise)
    reach = dsns.radius_step(level, at, needed.value)
    return Answer([needed, reach], {"radius_m": reach.value, "needed_db": needed.value})


def level(radius: float, at: float, noise: float) -> Answer:
    needed = dsns.needed_step(noise)
    rated, at_1m = (dsns.level_step(needed.value, radius, at_m) for at_m in (at, 1))
    return Answer(
        [needed, dsns.loss_step(radius, 1), at_1m, *[rated] * (at != 1)],
        {"level_db": rated.value, "level_1m_db": at_1m.value, "needed_db": needed.value},
    )


def power(sensitivity: float, watts: float, at: float) -> Answer:
    at_1m, lost = dsns.power_step(sensitivity, watts), dsns.loss_step(at, 1)
    results = {"level_db": at_1m.value - lost.value, "level_1m_db": at_1m.value}
    return Answer([at_1m, *[lost] * (at != 1)], results)


def loss(distance: float, at: float) -> Answer:
    lost = dsns.loss_step(distance, at)
    return Answer([lost], {"loss_db": lost.value})


def claim(
    radius: float, level: float, at: float, noise: float, height: float, frequency: float
) -> Answer:
    from planning.acoustics.path.flat import flat_radius_m  # which loads the compiler

    needed = dsns.needed_step(noise)
    rated = dsns.level_step(needed.value, radius, at)
    reach = dsns.radius_step(level, at, needed.value)
    predicted_m = flat_radius_m(level + dsns.loss_db(at, 1), needed.value, frequency, height)
    by_formula, by_prediction = reach.value >= radius, bool(predicted_m >= radius)
    results = {
        "holds": by_formula and by_prediction,
        "holds_by_formula": by_formula,
        "holds_by_prediction": by_prediction,
        "level_db": rated.value,
        "radius_m": reach.value,
        "predicted_radius_m": predicted_m,
    }
    return Answer([needed, rated, reach], results)


def room(
    surface: float,
    volume: float,
    alpha_500: float,
    alpha_2k: float,
    power: float,
    q: float,
    distance: float,
) -> Answer:
    time_s = formulas.reverberation_s(volume, surface, alpha_500)
    level_db = power + 10 * math.log10(formulas.gain(q, distance, surface, alpha_2k))
    clarity_m = formulas.clarity_m(q, surface, alpha_2k)
    absorbed, reflected = f"{surface:g} · {alpha_2k:g}", f"(1 − {alpha_2k:g})"
    time = f"0.161 · {volume:g} / ({surface:g} · {alpha_500:g})"
    level = f"{power:g} + 10 lg({q:g} / (4π · {distance:g}²) + 4 · {reflected} / ({absorbed}))"
    clarity = f"0.75 · √({q:g} · {absorbed} / (π · {reflected}))"
    steps = [
        dsns.Step("T", "reverberation time", time, time_s, "s"),
        dsns.Step("P", "level at the listener", level, level_db, "dB"),
        dsns.Step("r", "clarity distance", clarity, clarity_m, "m"),
    ]
    return Answer(steps, {"reverberation_s": time_s, "level_db": level_db, "clarity_m": clarity_m})
