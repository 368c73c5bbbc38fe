"""The shortest path over the top of a profile, for sixteen neighbouring rays at once.

The source is at (0, 0). A path's length is kept as its excess over the distance along the ground,
since a detour of a centimetre in three kilometres would drown in single precision.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.compiled import formula
from planning.coverage.profile import Bundle, Profile, steps_out
from planning.lanes import Floats, Lanes, any_lane, load, splat, store, where

FLAT_M = 1e-3  # a smaller bump is rounding, not an edge
ABSENT = -1e9


class Hull(NamedTuple):
    """How the shortest path arrives at each point of the profile."""

    slope: Floats
    excess_m: Floats
    previous: NDArray[np.int32]  # the last earlier step that is still a vertex for any of the rays


class Paths(NamedTuple):
    detour_m: Floats  # negative where the listener sees the source
    span_m: Floats  # from the first edge to the last
    first_m: Floats  # from the source to the first edge


@formula
def _excess(dx: Lanes, dz: Lanes) -> Lanes:
    return dz * dz / (math.sqrt(dx * dx + dz * dz) + dx)


@formula
def over_the_top(profile: Profile, bundle: Bundle, hull: Hull, paths: Paths) -> None:
    """Find the path to the listener at each step, adding that step's point to the hull."""
    zero = splat(0)
    first_x, first_z, first_excess, first_roof = splat(1), splat(ABSENT), zero, zero
    edge_x, edge_z, edge_excess = zero, zero, zero
    for step in range(bundle.last + 1):
        x, z = load(profile.x_m, step), load(profile.z_m, step)
        ear_x, ear_z = steps_out(bundle, step) * bundle.step_m, load(profile.listener_z_m, step)
        shaded = (z + FLAT_M) * first_x < first_z * x
        screened = (ear_z + FLAT_M) * first_x < first_z * ear_x
        from_x, from_z, from_excess, last_x, last_z, last_excess = _tangents(
            profile, hull, step, (x, z), shaded, (ear_x, ear_z), screened
        )

        # In the clear, the edge that counts is the last one to have cast a shadow.
        last_x, last_z = where(screened, last_x, edge_x), where(screened, last_z, edge_z)
        last_excess = where(screened, last_excess, edge_excess)
        detour = last_excess + _excess(ear_x - last_x, ear_z - last_z)
        detour -= _excess(ear_x, ear_z)
        store(paths.detour_m, step, where(screened, detour, where(edge_x > 0, -detour, ABSENT)))
        span = where(last_x > first_x, last_x + last_excess - first_x - first_excess, 0)
        store(paths.span_m, step, where(screened, span + first_roof, 0))
        store(paths.first_m, step, first_x + first_excess)

        excess = from_excess + _excess(x - from_x, z - from_z)
        store(hull.slope, step, (z - from_z) / (x - from_x))
        store(hull.excess_m, step, excess)
        edge_x, edge_z = where(shaded, first_x, edge_x), where(shaded, first_z, edge_z)
        edge_excess = where(shaded, first_excess, edge_excess)
        first_x, first_z = where(shaded, first_x, x), where(shaded, first_z, z)
        first_excess = where(shaded, first_excess, excess)
        # A path that climbs to a roof bends at its near corner too.
        first_roof = where(shaded, first_roof, where(z > 0, load(profile.roof_m, step), 0))


@formula
def _tangents(
    profile: Profile,
    hull: Hull,
    step: int,
    point: tuple[Lanes, Lanes],
    point_seeks: bool,
    ear: tuple[Lanes, Lanes],
    ear_seeks: bool,
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Walk back to the last vertex that the path bends over, for a new point and for a listener.

    That is the first one whose own slope, carried on, passes above them. The rays share one list
    of vertices, so each turn reads whole rows and branches only once. A vertex that a ray's hull
    has already left behind can never pass this test for it.
    """
    point_x = point_z = point_excess = ear_x = ear_z = ear_excess = splat(0)
    vertex, kept, shaded = step - 1, -1, point_seeks
    while vertex >= 0 and any_lane(point_seeks | ear_seeks):
        x, z = load(profile.x_m, vertex), load(profile.z_m, vertex)
        slope, excess = load(hull.slope, vertex), load(hull.excess_m, vertex)
        point_x, point_z = where(point_seeks, x, point_x), where(point_seeks, z, point_z)
        point_excess = where(point_seeks, excess, point_excess)
        ear_x, ear_z = where(ear_seeks, x, ear_x), where(ear_seeks, z, ear_z)
        ear_excess = where(ear_seeks, excess, ear_excess)
        point_seeks = point_seeks & (point[1] - z + FLAT_M / 2 > slope * (point[0] - x))
        ear_seeks = ear_seeks & (ear[1] - z + FLAT_M / 2 > slope * (ear[0] - x))
        kept = max(kept, vertex if any_lane(shaded ^ point_seeks) else -1)
        vertex = hull.previous[vertex]
    hull.previous[step] = kept
    return point_x, point_z, point_excess, ear_x, ear_z, ear_excess
