"""The radial sweep: the loss from one source to every cell within its range.

Rays run from the source's cell to each cell on the edge of a square, in bundles of sixteen, taking
one step for each cell along their main axis. A cell takes the ray that passes nearest its centre.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.acoustics import terms
from planning.acoustics.air import UPWIND_RADIUS_M
from planning.acoustics.terms import LISTENER_HEIGHT_M, ZONE_PER_HEIGHT
from planning.compiled import formula, kernel
from planning.coverage.hull import Hull, Paths, Profile, over_the_top
from planning.lanes import WIDTH, Floats, Lanes, gather, load, scatter, splat, store, where

NEPER_PER_DB = math.log(10) / 10
BAND = np.dtype(
    [
        ("share", "f4"),
        ("air_db_per_m", "f4"),
        ("wavelength_m", "f4"),
        ("octave", "i4"),
        ("source", "f4", 3),
        ("receiver", "f4", 3),
    ]
)


class Settings(NamedTuple):
    cell_m: float
    range_m: float
    reach: int  # in cells; also the number of rays on each side of each axis
    height_m: float
    ground_factor: float  # where there is no raster of it
    canopy_m: float
    downwind: bool
    upwind: bool


class Rasters(NamedTuple):
    """`ground_factor` and `forest` are empty where the study has none."""

    elevation_m: Floats
    building_m: Floats
    ground_factor: Floats
    forest: Floats
    gain: Floats


class Bundle(NamedTuple):
    """Sixteen rays that run up or down the rows."""

    row: int
    column: int
    row_offset_m: float  # of the source from its cell's centre
    column_offset_m: float
    sign: int
    last: int
    mean_step_m: float


class Land(NamedTuple):
    """What lies under a bundle: a row for each step and a column for each ray."""

    ground_m: Floats
    soft: Floats  # running totals of the ground factor
    wooded: Floats  # and of forest


@kernel
def sweep(
    rasters: Rasters, row: float, column: float, settings: Settings, bands: NDArray[np.void]
) -> None:
    """Fill `rasters.gain` with the energy that reaches each cell, relative to that at 1 m."""
    elevation, building, factor, forest, gain = rasters
    # Reversing twice changes nothing, but gives both calls the same type and one compilation.
    _sweep_rows(
        _any_layout(elevation, building, factor, forest, gain), row, column, settings, bands
    )
    _sweep_rows(
        _any_layout(elevation.T, building.T, factor.T, forest.T, gain.T),
        column,
        row,
        settings,
        bands,
    )


@kernel
def _any_layout(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Rasters:
    return Rasters(a[::1, ::1], b[::1, ::1], c[::1, ::1], d[::1, ::1], e[::1, ::1])


@kernel
def _sweep_rows(
    rasters: Rasters, row: float, column: float, settings: Settings, bands: NDArray[np.void]
) -> None:
    cell_m, reach = settings.cell_m, settings.reach
    t = np.zeros((14, reach + 3, WIDTH), np.float32)
    land, profile = Land(t[0], t[1], t[2]), Profile(t[3], t[4], t[5])
    calm, upwind = Paths(t[6], t[7], t[8]), Paths(t[9], t[10], t[11])
    hull = Hull(t[12], t[13], np.zeros(reach + 3, np.int32))
    lane = load(np.arange(WIDTH).astype(np.float32).reshape(1, WIDTH), 0)
    rows, columns = rasters.gain.shape
    r, c = int(row), int(column)
    offsets_m = (row - r - 0.5) * cell_m, (column - c - 0.5) * cell_m
    for sign in (1, -1):
        for ray in range(-reach, reach + 1, WIDTH):
            slope = (ray + lane) / reach
            step_m = cell_m * math.sqrt(1 + slope * slope)
            least = max(ray, -(ray + WIDTH - 1), 0) / reach
            aside = columns - c if ray > 0 else c + 1
            last = int(min(reach / math.hypot(1, least), aside / max(least, 1e-9)))
            last = min(last, rows - 1 - r if sign > 0 else r)
            mean_step_m = cell_m * math.hypot(1, (ray + WIDTH / 2) / reach)
            bundle = Bundle(r, c, *offsets_m, sign, last, mean_step_m)

            _sample(rasters, settings, bundle, slope, step_m, land, profile)
            over_the_top(profile, last, step_m, hull, calm)
            if settings.upwind:
                _curve(land, last, step_m, profile)
                over_the_top(profile, last, step_m, hull, upwind)
            _listen(rasters, settings, bands, bundle, slope, land, calm, upwind)


@formula
def _sample(
    rasters: Rasters,
    settings: Settings,
    bundle: Bundle,
    slope: Lanes,
    step_m: Lanes,
    land: Land,
    profile: Profile,
) -> None:
    """Read the profile: bare ground at cells' centres, and buildings at their walls."""
    east = rasters.gain.shape[1] - 1
    source_m = rasters.elevation_m[bundle.row, bundle.column] + settings.height_m
    soft = wooded = splat(0)
    for step in range(bundle.last + 1):
        row = bundle.row + bundle.sign * step
        column = min(max(bundle.column + slope * step, 0), east)
        left = gather(rasters.elevation_m, row, column)
        right = gather(rasters.elevation_m, row, min(column + 1, east))
        ground = left + (column - math.floor(column)) * (right - left) - source_m
        store(land.ground_m, step, ground)
        store(profile.listener_z_m, step, ground + LISTENER_HEIGHT_M)
        share = 1.0 if step else 0.5
        if rasters.ground_factor.size:
            soft += share * gather(rasters.ground_factor, row, column + 0.5)
            store(land.soft, step + 1, soft)
        if rasters.forest.size:
            wooded += share * gather(rasters.forest, row, column + 0.5)
            store(land.wooded, step + 1, wooded)
    for step in range(bundle.last + 1):
        onward = min(step + 1, bundle.last)
        column = min(max(bundle.column + 0.5 + slope * (step + 0.5), 0), east)
        wall = max(
            gather(rasters.building_m, bundle.row + bundle.sign * step, column),
            gather(rasters.building_m, bundle.row + bundle.sign * onward, column),
        )
        ground = load(land.ground_m, step)
        roof = (ground + load(land.ground_m, onward)) / 2 + wall
        store(profile.x_m, step, where(wall > 0, step + 0.5, step + 1e-4) * step_m)
        store(profile.z_m, step, where(wall > 0, roof, ground))


@formula
def _curve(land: Land, last: int, step_m: Lanes, profile: Profile) -> None:
    """Upwind, rays bend up. That is the same as straight rays over ground that falls away."""
    for step in range(last + 1):
        x = (step + 1e-4) * step_m
        z = load(land.ground_m, step) - x * x / (2 * UPWIND_RADIUS_M)
        store(profile.x_m, step, x)
        store(profile.z_m, step, z)
        store(profile.listener_z_m, step, z + LISTENER_HEIGHT_M)


@formula
def _total(totals: Floats, steps: float) -> Lanes:
    """A running total up to this many steps from the source. The first cell is half as long."""
    place = steps + 0.5 if steps > 0.5 else 2 * steps
    before = load(totals, int(place))
    return before + (place - int(place)) * (load(totals, int(place) + 1) - before)


@formula
def _mean(totals: Floats, start: float, stop: float) -> Lanes:
    return (_total(totals, stop) - _total(totals, start)) / max(stop - start, 1e-3)


@formula
def _listen(
    rasters: Rasters,
    settings: Settings,
    bands: NDArray[np.void],
    bundle: Bundle,
    slope: Lanes,
    land: Land,
    calm: Paths,
    upwind: Paths,
) -> None:
    zones_m = ZONE_PER_HEIGHT * (settings.height_m + LISTENER_HEIGHT_M)
    g_source = g_middle = g_receiver = splat(settings.ground_factor)
    for step in range(bundle.last + 1):
        aside = math.floor(slope * step + 0.5)
        south_m = bundle.sign * step * settings.cell_m - bundle.row_offset_m
        east_m = aside * settings.cell_m - bundle.column_offset_m
        plan_m = math.sqrt(south_m * south_m + east_m * east_m + 1e-4)
        rise_m = load(land.ground_m, step) + LISTENER_HEIGHT_M
        direct_m = math.sqrt(max(1.0, plan_m * plan_m + rise_m * rise_m))
        steps = max(0.5, step)
        if rasters.ground_factor.size:
            near = min(steps, ZONE_PER_HEIGHT * settings.height_m / bundle.mean_step_m)
            far = max(0.0, steps - ZONE_PER_HEIGHT * LISTENER_HEIGHT_M / bundle.mean_step_m)
            g_source, g_receiver = _mean(land.soft, 0.0, near), _mean(land.soft, far, steps)
            g_middle = _mean(land.soft, near, max(near, far))
        forest_m = splat(0)
        if rasters.forest.size:
            out_m, in_m = terms.above_canopy(
                steps * bundle.mean_step_m, settings.height_m, LISTENER_HEIGHT_M, settings.canopy_m
            )
            wooded = _total(land.wooded, out_m / bundle.mean_step_m) + _total(land.wooded, steps)
            forest_m = (
                wooded - _total(land.wooded, in_m / bundle.mean_step_m)
            ) * bundle.mean_step_m
        detour_m, span_m = load(calm.detour_m, step), load(calm.span_m, step)
        if settings.downwind:
            first_m = load(calm.first_m, step)
            last_m = direct_m + detour_m - span_m - first_m
            detour_m *= terms.downwind_factor(detour_m, first_m, last_m, direct_m)
        calm_gain = upwind_gain = splat(0)
        for n in range(len(bands)):
            band = bands[n]
            ground_db = terms.ground_db(
                band.octave,
                band.source,
                band.receiver,
                plan_m,
                zones_m,
                g_source,
                g_middle,
                g_receiver,
            )
            ground = terms.decay(NEPER_PER_DB * ground_db)
            absorbed_db = band.air_db_per_m * direct_m + terms.foliage_db(band.octave, forest_m)
            left = band.share * terms.decay(NEPER_PER_DB * absorbed_db)
            ratio = terms.over_the_top_ratio(detour_m, span_m, band.wavelength_m)
            calm_gain += left * terms.screened_gain(ground, ratio)
            ratio = terms.upwind_ratio(
                load(upwind.detour_m, step), load(upwind.span_m, step), band.wavelength_m
            )
            upwind_gain += left * terms.screened_gain(ground, ratio)
        gain = min(calm_gain, upwind_gain) if settings.upwind else calm_gain
        column = bundle.column + aside
        nearest = abs(aside - slope * step) <= step / (2 * settings.reach) + 1e-3
        wanted = (column >= 0) & (column < rasters.gain.shape[1]) & (plan_m <= settings.range_m)
        row = bundle.row + bundle.sign * step
        scatter(rasters.gain, row, column, gain / (direct_m * direct_m), nearest & wanted)
