"""Reach over flat, open, half-soft ground in adverse weather, to judge a claimed radius by."""

import bisect

import numpy as np

from planning.acoustics.air import Air
from planning.acoustics.bands import Band
from planning.acoustics.path.geometry import Frame, Geometry, Strips
from planning.acoustics.path.trace import trace
from planning.acoustics.terms import LISTENER_HEIGHT_M, POWER_TO_1M_DB

FURTHEST_M = 20_000


def flat_radius_m(level_1m_db: float, needed_db: float, tone_hz: float, height_m: float) -> float:
    def too_quiet(distance_m: int) -> bool:
        geometry = Geometry(
            Frame((0, 0, height_m), (distance_m, 0, LISTENER_HEIGHT_M)),
            np.array([(0, -height_m), (distance_m, -height_m)], float),
            Strips(np.array([0.0, distance_m]), np.array([0.5])),
        )
        (terms,) = trace(geometry, [Band.tone(tone_hz)], [0], Air(), "adverse")
        return level_1m_db + POWER_TO_1M_DB - terms.total_db < needed_db

    return bisect.bisect_left(range(1, FURTHEST_M), True, key=too_quiet)
