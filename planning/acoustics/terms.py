"""The terms of ISO 9613-2:1996, as ISO/TR 17534-3 reads them.

Each formula serves one path in plain Python, and sixteen rays at once in the sweep.
Screening is given as a ratio of energies, not in decibels, so that a sweep takes no logarithms.
"""

import math

from planning.compiled import formula
from planning.lanes import where

LISTENER_HEIGHT_M = 1.5
POWER_TO_1M_DB = 11.0  # a sphere of radius 1 m
ZONE_PER_HEIGHT = 30.0  # the ground zone at each end is this many times that end's height
ONE_EDGE_CAP = 100.0  # 20 dB
MANY_EDGES_CAP = 10**2.5  # 25 dB

FOLIAGE_RAY_RADIUS_M = 5000.0
# By octave: the loss through 10 to 20 m of dense foliage, and the loss for each metre of more.
FOLIAGE_BELT_DB = (0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 2.0, 3.0)
FOLIAGE_DB_PER_M = (0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.09, 0.12)

Zone = tuple[float, float, float]


@formula
def decay(x: float) -> float:
    """exp(-x), but no less than -200 dB, which single precision still holds."""
    return math.exp(-min(x, 46.0))


def divergence_db(distance_m: float) -> float:
    return 20 * math.log10(distance_m) + POWER_TO_1M_DB


def ground_zone(octave: int, height_m: float) -> Zone:
    """The factors of G in a zone's attenuation: a constant, and two that grow with distance."""
    h2 = height_m**2
    return {
        0: (0.0, 0.0, 0.0),
        1: (1.5, 3.0 * math.exp(-0.12 * (height_m - 5) ** 2), 5.7 * math.exp(-0.09 * h2)),
        2: (1.5, 8.6 * math.exp(-0.09 * h2), 0.0),
        3: (1.5, 14.0 * math.exp(-0.46 * h2), 0.0),
        4: (1.5, 5.0 * math.exp(-0.9 * h2), 0.0),
    }.get(octave, (1.5, 0.0, 0.0))


@formula
def ground_db(
    octave: int,
    source: Zone,
    receiver: Zone,
    plan_m: float,
    zones_m: float,
    g_source: float,
    g_middle: float,
    g_receiver: float,
) -> float:
    """The general method. `zones_m` is the length of the two end zones together."""
    near = far = 1 - decay(plan_m * (1 / 50))
    if octave == 1:  # no other has this term
        far = 1 - decay(2.8e-6 * plan_m * plan_m)
    middle_share = max(0.0, 1 - zones_m / plan_m)
    return (
        -3
        + g_source * (source[0] + source[1] * near + source[2] * far)
        + g_receiver * (receiver[0] + receiver[1] * near + receiver[2] * far)
        - 3 * middle_share * (1 - g_middle * (1.0 if octave > 0 else 0.0))
    )


@formula
def downwind_factor(detour_m: float, first_m: float, last_m: float, direct_m: float) -> float:
    """Kmet: how much of a detour is left when the wind bends rays down over the obstacle."""
    bend = math.sqrt(max(0.0, first_m * last_m * direct_m) / (2 * max(detour_m, 1e-9)))
    return where(detour_m > 0, decay(bend * (1 / 2000)), 1.0)


@formula
def screening_ratio(detour_m: float, span_m: float, wavelength_m: float) -> float:
    """10^(Dz/10), uncapped. `span_m` runs from the first edge to the last, 0 for one edge.

    The detour is negative where the sight line passes clear of the edge.
    """
    span2, wave2 = span_m * span_m, 25 * wavelength_m * wavelength_m
    c3 = (span2 + wave2) / (span2 * (1 / 3) + wave2)
    return max(1.0, 3 + (20 / wavelength_m) * c3 * detour_m)


@formula
def over_the_top_ratio(detour_m: float, span_m: float, wavelength_m: float) -> float:
    cap = where(span_m > 0, MANY_EDGES_CAP, ONE_EDGE_CAP)
    return min(cap, screening_ratio(detour_m, span_m, wavelength_m))


@formula
def upwind_ratio(detour_m: float, span_m: float, wavelength_m: float) -> float:
    """Turbulence scatters sound into the upwind shadow, so it is never deeper than 20 dB."""
    return min(ONE_EDGE_CAP, screening_ratio(detour_m, span_m, wavelength_m))


@formula
def screened_gain(ground_gain: float, ratio: float) -> float:
    """Ground and screen together: a screen replaces the ground's loss and keeps its gain."""
    return min(ground_gain, max(ground_gain, 1.0) / ratio)


@formula
def above_canopy(
    plan_m: float, source_m: float, receiver_m: float, canopy_m: float
) -> tuple[float, float]:
    """Where a ray, arching over level ground, rises out of the trees and sinks into them again."""
    middle_m = plan_m / 2 + FOLIAGE_RAY_RADIUS_M * (receiver_m - source_m) / plan_m
    half_m = math.sqrt(max(0.0, middle_m**2 - 2 * FOLIAGE_RAY_RADIUS_M * (canopy_m - source_m)))
    return min(plan_m, max(0.0, middle_m - half_m)), min(plan_m, max(0.0, middle_m + half_m))


@formula
def foliage_db(octave: int, through_m: float) -> float:
    belt_db = where(through_m < 10, 0.0, FOLIAGE_BELT_DB[octave])
    return where(through_m < 20, belt_db, FOLIAGE_DB_PER_M[octave] * min(through_m, 200.0))
