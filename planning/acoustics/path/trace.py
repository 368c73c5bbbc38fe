"""The terms of one path, for each frequency."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from planning.acoustics import terms
from planning.acoustics.air import UPWIND_RADIUS_M, Air, Weather
from planning.acoustics.bands import Band
from planning.acoustics.path.detours import Detour, Point, over_the_top, round_the_sides
from planning.acoustics.path.geometry import Geometry, Obstacle

UPWIND_STEP_M = 1.0


@dataclass(frozen=True)
class Terms:
    divergence_db: float
    air_db: float
    ground_db: float
    foliage_db: float
    barrier_db: float = 0
    # Dz of each way round, where there is one.
    top_db: float | None = None
    left_db: float | None = None
    right_db: float | None = None
    upwind: bool = False

    @property
    def total_db(self) -> float:
        return self.divergence_db + self.air_db + self.ground_db + self.foliage_db + self.barrier_db


def sum_db(levels_db: Iterable[float]) -> float:
    levels = list(levels_db)
    return max(levels) + 10 * math.log10(sum(10 ** ((db - max(levels)) / 10) for db in levels))


def trace(
    geometry: Geometry,
    bands: Sequence[Band],
    source_db: Sequence[float],
    air: Air,
    weather: Weather,
) -> list[Terms]:
    """`source_db` is A-weighted, and settles which of the two cases of `adverse` is the lower."""
    unscreened = [_unscreened(geometry, band, air) for band in bands]
    widths_m = [o.outline.bounds[3] - o.outline.bounds[1] for o in geometry.obstacles]

    @cache
    def ways(chosen: tuple[int, ...]) -> list[Detour | None]:
        return _ways_round(geometry, [geometry.obstacles[n] for n in chosen])

    calm = []
    for band, free in zip(bands, unscreened, strict=True):
        # An object narrower than the wavelength does not screen.
        wide = tuple(n for n, width_m in enumerate(widths_m) if width_m > band.wavelength_m)
        calm.append(_screened(free, ways(wide), band.wavelength_m, weather == "downwind"))
    if weather != "adverse":
        return calm
    way = _upwind_way(geometry)
    upwind = [_shadowed(free, way, band) for band, free in zip(bands, unscreened, strict=True)]
    return min(
        (calm, upwind),
        key=lambda case: sum_db(db - t.total_db for db, t in zip(source_db, case, strict=True)),
    )


def _unscreened(geometry: Geometry, band: Band, air: Air) -> Terms:
    plan_m, factor = geometry.frame.plan_m, geometry.ground_factor
    heights_m = geometry.source_height_m, geometry.receiver_height_m
    near_m, far_m = (terms.ZONE_PER_HEIGHT * height_m for height_m in heights_m)
    ground_db = terms.ground_db(
        band.octave,
        terms.ground_zone(band.octave, heights_m[0]),
        terms.ground_zone(band.octave, heights_m[1]),
        plan_m,
        near_m + far_m,
        factor.mean(0, near_m),
        factor.mean(near_m, plan_m - far_m),
        factor.mean(plan_m - far_m, plan_m),
    )
    forest_m = 0.0
    if geometry.forest:
        above_m = terms.above_canopy(plan_m, *heights_m, geometry.canopy_m)
        forest_m = geometry.forest.total(0, plan_m) - geometry.forest.total(*above_m)
    direct_m = math.hypot(plan_m, geometry.frame.rise_m)
    return Terms(
        terms.divergence_db(direct_m),
        air.absorption_db_per_m(band.hz) * direct_m,
        ground_db,
        terms.foliage_db(band.octave, forest_m),
    )


def _ways_round(geometry: Geometry, obstacles: list[Obstacle]) -> list[Detour | None]:
    frame = geometry.frame
    edges = [edge for obstacle in obstacles for edge in obstacle.edges(frame)]
    terrain = [(x, z) for x, z in geometry.terrain[1:-1].tolist()]
    top = over_the_top([*edges, *terrain], edges, (frame.plan_m, frame.rise_m))
    if top is None or top.clear or set(top.points) & set(terrain):
        return [top, None, None]
    return [top, *round_the_sides(frame, obstacles)]


def _screened(free: Terms, ways: list[Detour | None], wavelength_m: float, downwind: bool) -> Terms:
    top, *sides = ways
    if top is None:
        return free
    detour_m = top.length_m
    if downwind:
        direct_m = math.dist(top.points[0], top.points[-1])
        detour_m *= terms.downwind_factor(detour_m, top.legs_m[0], top.legs_m[-1], direct_m)
    ratio = terms.over_the_top_ratio(detour_m, top.span_m, wavelength_m)
    sides_db = [
        _db(terms.screening_ratio(side.length_m, side.span_m, wavelength_m)) if side else None
        for side in sides
    ]
    ways_db = [_barrier_db(free, ratio), *(db for db in sides_db if db is not None)]
    barrier_db = max(0, -sum_db(-db for db in ways_db))
    return replace(
        free, barrier_db=barrier_db, top_db=_db(ratio), left_db=sides_db[0], right_db=sides_db[1]
    )


def _upwind_way(geometry: Geometry) -> Detour | None:
    plan_m, (terrain_x, terrain_z) = geometry.frame.plan_m, geometry.terrain.T
    x = np.union1d(np.arange(0, plan_m, UPWIND_STEP_M), terrain_x)[1:-1]
    z = np.interp(x, terrain_x, terrain_z) - x**2 / (2 * UPWIND_RADIUS_M)
    points: list[Point] = list(zip(x.tolist(), z.tolist(), strict=True))
    # An edge is a point that the source sees, and that hides the next one.
    seen = z / x >= np.maximum.accumulate(z / x)
    edges = [points[n] for n in np.flatnonzero(seen[:-1] & ~seen[1:])]
    end = plan_m, geometry.frame.rise_m - plan_m**2 / (2 * UPWIND_RADIUS_M)
    return over_the_top(points, edges, end)


def _shadowed(free: Terms, way: Detour | None, band: Band) -> Terms:
    ratio = terms.upwind_ratio(way.length_m, way.span_m, band.wavelength_m) if way else 1
    return replace(free, barrier_db=_barrier_db(free, ratio), top_db=_db(ratio), upwind=True)


def _barrier_db(free: Terms, ratio: float) -> float:
    ground_gain = 10 ** (-free.ground_db / 10)
    return _db(ground_gain / terms.screened_gain(ground_gain, ratio))


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
