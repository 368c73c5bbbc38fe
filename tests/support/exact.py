"""A slow, exact over-the-top profile from a siren to one cell: the yardstick for the sweep.

It shares no code with the sweep. The line runs from the siren's true position to the cell's centre,
every built cell is a box, the ground is bilinear, and all is in decibels and double precision.
It knows one 500 Hz tone, in air at 15 °C and 70 %.
"""

import math
from dataclasses import replace

import numba
import numpy as np

from planning.sirens import Siren, Site

AIR_DB_PER_M = 2.364e-3
WAVE_M = 340 / 500
EAR_M = 1.5


@numba.njit(cache=True)
def _ground(elevation, row, column):
    row = min(max(row - 0.5, 0), elevation.shape[0] - 1.001)
    column = min(max(column - 0.5, 0), elevation.shape[1] - 1.001)
    r, c = int(row), int(column)
    upper = elevation[r, c] + (column - c) * (elevation[r, c + 1] - elevation[r, c])
    lower = elevation[r + 1, c] + (column - c) * (elevation[r + 1, c + 1] - elevation[r + 1, c])
    return upper + (row - r) * (lower - upper)


@numba.njit(cache=True)
def _crossings(start, stop):
    """The shares of the way at which a coordinate passes a cell's edge or its middle."""
    halves = np.arange(math.floor(2 * min(start, stop)) + 1, math.ceil(2 * max(start, stop)))
    return (halves / 2 - start) / (stop - start + 1e-12)


@numba.njit(cache=True)
def _screen_db(x, z, weather, cap_db):
    """Dz over a profile whose first point is the source and whose last is the listener."""
    hull = [0]
    for n in range(1, len(x)):
        while len(hull) > 1 and (z[hull[-1]] - z[hull[-2]] - 1e-3) * (x[n] - x[hull[-2]]) <= (
            z[n] - z[hull[-2]]
        ) * (x[hull[-1]] - x[hull[-2]]):
            hull.pop()
        hull.append(n)
    direct = math.hypot(x[-1], z[-1] - z[0])
    if len(hull) == 2:
        # In the clear, an edge is a point that casts a shadow, and the nearest miss counts.
        detour, horizon = -1e9, 1
        for n in range(2, len(x) - 1):
            if (z[n] - z[0] + 1e-3) / x[n] >= (z[horizon] - z[0]) / x[horizon]:
                horizon = n
                continue
            there = math.hypot(x[horizon], z[horizon] - z[0])
            detour = max(
                detour, direct - there - math.hypot(x[-1] - x[horizon], z[-1] - z[horizon])
            )
        return 10 * math.log10(max(1, 3 + 20 / WAVE_M * detour))
    corners = np.array(hull)
    legs = np.hypot(np.diff(x[corners]), np.diff(z[corners]))
    detour, span = legs.sum() - direct, legs[1:-1].sum()
    c3 = (1 + (5 * WAVE_M / span) ** 2) / (1 / 3 + (5 * WAVE_M / span) ** 2) if span else 1
    if weather == "downwind":
        detour *= math.exp(-math.sqrt(legs[0] * legs[-1] * direct / (2 * detour)) / 2000)
    return min(cap_db, 25 if span else 20, 10 * math.log10(3 + 20 / WAVE_M * c3 * detour))


@numba.njit(cache=True)
def _ground_db(factors, middles_m, lengths_m, plan_m, mast_m):
    def mean(start_m, stop_m):
        ends = np.minimum(middles_m + lengths_m / 2, stop_m)
        overlap = np.maximum(0, ends - np.maximum(middles_m - lengths_m / 2, start_m))
        return (factors * overlap).sum() / max(overlap.sum(), 1e-9)

    def end_db(factor, height_m):
        grown = 1 - math.exp(-plan_m / 50)
        return -1.5 + factor * (1.5 + 14 * math.exp(-0.46 * height_m**2) * grown)

    near_m, far_m = 30 * mast_m, plan_m - 30 * EAR_M
    middle_db = -3 * max(0, far_m - near_m) / plan_m * (1 - mean(near_m, far_m))
    return end_db(mean(0, near_m), mast_m) + end_db(mean(far_m, plan_m), EAR_M) + middle_db


@numba.njit(cache=True)
def _loss_db(elevation, building, factor, cell_m, row, column, mast_m, to_row, to_column, weather):
    down, across = to_row + 0.5 - row, to_column + 0.5 - column
    plan_m = max(0.01, cell_m * math.hypot(down, across))
    ends = np.array([0.0, 1.0])
    crossings = _crossings(row, row + down), _crossings(column, column + across)
    shares = np.unique(np.round(np.concatenate((ends, *crossings)), 8))
    middles = (shares[1:] + shares[:-1]) / 2
    cells = [(int(row + s * down), int(column + s * across)) for s in middles]
    roofs = np.array([building[cell] for cell in cells])
    x = shares * plan_m
    bare = np.array([_ground(elevation, row + s * down, column + s * across) for s in shares])
    bare[0] = elevation[int(row), int(column)] + mast_m
    bare[-1] += EAR_M
    built = bare.copy()
    built[1:-1] += np.maximum(roofs[1:], roofs[:-1])

    screen_db = _screen_db(x, built, weather, 25)
    if weather == "adverse":
        screen_db = max(screen_db, _screen_db(x, bare - x**2 / (2 * 3400), weather, 20))
    factors = np.array([factor[cell] for cell in cells])
    ground_db = _ground_db(factors, middles * plan_m, np.diff(x), plan_m, mast_m)
    direct_m = max(1, math.hypot(plan_m, bare[-1] - bare[0]))
    barrier_db = max(0, screen_db - max(0, ground_db))
    return 20 * math.log10(direct_m) + AIR_DB_PER_M * direct_m + ground_db + barrier_db


def exact_level_db(study, sirens, rows, columns):
    """The loudest siren's level at each of these cells; -inf out of every siren's range."""
    land, grid = study.landscape, study.grid
    factor = np.zeros(grid.shape, np.float32) + np.float32(land.ground_factor)
    rasters = land.elevation_m, land.building_m, factor, float(grid.cell_m)
    x_m, y_m = grid.centres(rows, columns)
    level_db = np.full(len(rows), -np.inf)
    for siren in sirens:
        row = (grid.north_m - siren.site.y_m) / grid.cell_m
        column = (siren.site.x_m - grid.west_m) / grid.cell_m
        at_1m_db = siren.model.level_db + 20 * math.log10(siren.model.at_m)
        distance_m = np.hypot(x_m - siren.site.x_m, y_m - siren.site.y_m)
        for n in np.flatnonzero(distance_m <= land.range_m):
            path = row, column, float(siren.height_m), rows[n], columns[n], land.weather
            level_db[n] = max(level_db[n], at_1m_db - _loss_db(*rasters, *path))
    return level_db


def compare(plan, people=4000):
    """The sweep against the exact profile, at the places of people drawn at random."""
    study = plan.study
    weights = np.where(study.listening, study.people, 0).ravel().astype(float)
    drawn = np.random.default_rng(0).choice(len(weights), people, p=weights / weights.sum())
    cells = np.unravel_index(drawn, study.grid.shape)
    exact_db = exact_level_db(study, plan.sirens, *cells)
    sweep_db, needed_db = plan.coverage.level_db[cells], study.needed_db[cells]
    error_db = (sweep_db - exact_db)[np.isfinite(exact_db)]
    return {
        "same_verdict": np.mean((sweep_db >= needed_db) == (exact_db >= needed_db)),
        "wrongly_covered": np.mean((sweep_db >= needed_db) & (exact_db < needed_db)),
        "wrongly_uncovered": np.mean(~(sweep_db >= needed_db) & (exact_db >= needed_db)),
        "bias_db": error_db.mean(),
        "spread_db": error_db.std(),
    }


def scattered(study, count):
    """Sirens among the people, anywhere within their cells."""
    random = np.random.default_rng(3)
    cells = random.permutation(np.argwhere(study.people > 0))[:count]
    spots = np.add(study.grid.centres(*cells.T), random.uniform(-2, 2, (2, count)))
    model = study.settings.models[-1]
    sirens = [Siren(str(n), Site(x, y), model, 15) for n, (x, y) in enumerate(spots.T)]
    return replace(study, sirens=tuple(sirens))
