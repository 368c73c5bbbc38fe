"""The formulas and tables of the Japanese fire service's guideline on loudspeaker placement."""

import math
from typing import Any

LEAST_DB = 75.0
LISTENER_M = 1.0
# From this reverberation time on, every listener must be within the clarity distance.
REVERBERANT_S = 3.0
# Below it, that is advised where a speaker serves this far in a room this live or this long.
FAR_M, LIVE_S, LONG_M = 10.0, 1.0, 20.0
SWEEP_TO_POWER_DB = 4.0

# Q of each type of speaker, up to each of these angles off its axis.
ANGLES_DEG = (15, 30, 60, 90)
DIRECTIVITY = {"W": (5, 5, 3, 0.8), "M": (10, 3, 1, 0.5), "N": (20, 4, 0.5, 0.3)}
LARGEST_AREA_M2 = {"L": math.inf, "M": 100.0, "S": 50.0}
# Absorption at 500 Hz and at 2 kHz.
MATERIALS = {
    "concrete": (0.02, 0.03),
    "vinyl": (0.02, 0.03),
    "glass": (0.18, 0.07),
    "carpet": (0.21, 0.27),
    "plasterboard": (0.09, 0.05),
    "plywood": (0.07, 0.10),
    "parquet": (0.12, 0.09),
    "opening": (0.8, 0.8),
}


def reverberation_s(volume_m3: float, surface_m2: float, alpha_500: float) -> float:
    return 0.161 * volume_m3 / (surface_m2 * alpha_500)


def gain(q: Any, distance_m: Any, surface_m2: float, alpha_2k: float) -> Any:
    """Direct and reverberant sound, for numbers or arrays. The level is p + 10 lg of this."""
    return q / (4 * math.pi * distance_m**2) + 4 * (1 - alpha_2k) / (surface_m2 * alpha_2k)


def clarity_m(q: Any, surface_m2: float, alpha_2k: float) -> Any:
    """For a number or an array."""
    return 0.75 * (q * surface_m2 * alpha_2k / (math.pi * (1 - alpha_2k))) ** 0.5
