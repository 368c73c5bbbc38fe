"""The radial sweep: the loss from one source to every cell within its range.

Rays fan out from the source, at most one cell apart, in bundles of sixteen. They take one step for
each cell along their main axis. A cell takes the ray that passes nearest its centre.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.acoustics import terms
from planning.acoustics.terms import LISTENER_HEIGHT_M, ZONE_PER_HEIGHT
from planning.compiled import formula, kernel
from planning.coverage.hull import Hull, Paths, over_the_top
from planning.coverage.profile import (
    Bundle,
    Land,
    Profile,
    Rasters,
    built_profile,
    read_land,
    steps_out,
    total,
    upwind_profile,
)
from planning.lanes import WIDTH, Floats, Lanes, load, scatter, splat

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
    reach: int  # in cells
    height_m: float
    ground_factor: float  # where there is no raster of it
    canopy_m: float
    downwind: bool
    upwind: bool


class Source(NamedTuple):
    """In cells, where 0.5 is the middle of the first."""

    row: float
    column: float


@kernel
def sweep(
    rasters: Rasters, source: Source, settings: Settings, bands: NDArray[np.void], gain: Floats
) -> None:
    """Fill `gain` with the energy that reaches each cell, relative to that at 1 m.

    `gain` has one plane for the whole spectrum, or else one for each band.
    """
    a, b, c, d = rasters
    # A slice makes the grid and its transpose one type to numba, so the work is compiled once.
    by_rows = Rasters(a[::1, ::1], b[::1, ::1], c[::1, ::1], d[::1, ::1])
    by_columns = Rasters(a.T[::1, ::1], b.T[::1, ::1], c.T[::1, ::1], d.T[::1, ::1])
    turned = gain.transpose(0, 2, 1)
    _sweep_rows(by_rows, source, settings, bands, gain[::1, ::1, ::1])
    _sweep_rows(
        by_columns, Source(source.column, source.row), settings, bands, turned[::1, ::1, ::1]
    )


@kernel
def _sweep_rows(
    rasters: Rasters, source: Source, settings: Settings, bands: NDArray[np.void], gain: Floats
) -> None:
    reach, row = settings.reach, int(source.row)
    t = np.zeros((15, reach + 4, WIDTH), np.float32)
    land, profile = Land(t[0], t[1], t[2]), Profile(t[3], t[4], t[5], t[6])
    calm, upwind = Paths(t[7], t[8], t[9]), Paths(t[10], t[11], t[12])
    hull = Hull(t[13], t[14], np.zeros(reach + 4, np.int32))
    lane = load(np.arange(WIDTH).astype(np.float32).reshape(1, WIDTH), 0)
    source_m = rasters.elevation_m[row, int(source.column)] + settings.height_m
    rays = math.ceil(reach * math.asinh(1))
    for sign in (1, -1):
        for ray in range(-rays, rays + 1, WIDTH):
            # These slopes leave the rays one cell apart where they reach the end of the range.
            slope = (math.exp((ray + lane) / reach) - math.exp(-(ray + lane) / reach)) / 2
            least = math.sinh(max(ray, -(ray + WIDTH - 1), 0) / reach)
            aside = gain.shape[2] - source.column if ray > 0 else source.column
            last = min(reach / math.hypot(1, least), aside / least + 1) if least else reach
            bundle = Bundle(
                row,
                source.column,
                source_m,
                sign,
                sign * (source.row - row - 0.5),
                min(int(last), gain.shape[1] - 1 - row if sign > 0 else row),
                slope,
                settings.cell_m * math.sqrt(1 + slope * slope),
                settings.cell_m * math.cosh((ray + WIDTH / 2) / reach),
            )
            read_land(rasters, bundle, land)
            built_profile(rasters, bundle, land, profile)
            over_the_top(profile, bundle, hull, calm)
            if settings.upwind:
                upwind_profile(bundle, land, profile)
                over_the_top(profile, bundle, hull, upwind)
            _listen(rasters, settings, bands, bundle, land, calm, upwind, gain)


@formula
def _listen(
    rasters: Rasters,
    settings: Settings,
    bands: NDArray[np.void],
    bundle: Bundle,
    land: Land,
    calm: Paths,
    upwind: Paths,
    gain: Floats,
) -> None:
    zones_m = ZONE_PER_HEIGHT * (settings.height_m + LISTENER_HEIGHT_M)
    g_source = g_middle = g_receiver = splat(settings.ground_factor)
    forest_m = splat(0)
    half_gap = bundle.step_m * (0.52 / (settings.cell_m * (settings.reach - 1)))  # with an overlap
    for step in range(bundle.last + 1):
        steps = steps_out(bundle, step)
        place = bundle.column + bundle.slope * steps
        column = math.floor(place)
        aside = column + 0.5 - bundle.column
        plan_m = settings.cell_m * math.sqrt(steps * steps + aside * aside)
        rise_m = load(land.ground_m, step) + LISTENER_HEIGHT_M
        direct_m = math.sqrt(max(1.0, plan_m * plan_m + rise_m * rise_m))
        if rasters.ground_factor.size:
            g_source, g_middle, g_receiver = _ground_factors(settings, bundle, land, steps)
        if rasters.forest.size:
            forest_m = _forest_m(settings, bundle, land, steps)
        detour_m, span_m = load(calm.detour_m, step), load(calm.span_m, step)
        if settings.downwind:
            first_m = load(calm.first_m, step)
            last_m = direct_m + detour_m - span_m - first_m
            detour_m *= terms.downwind_factor(detour_m, first_m, last_m, direct_m)
        lift_m, lifted_span_m = load(upwind.detour_m, step), load(upwind.span_m, step)
        nearest = abs(place - column - 0.5) <= steps * half_gap + 1e-3
        wanted = (column >= 0) & (column < gain.shape[2]) & (plan_m <= settings.range_m)
        row = bundle.row + bundle.sign * step
        calm_gain = upwind_gain = splat(0)
        for n in range(len(bands)):
            band = bands[n]
            zones = band.octave, band.source, band.receiver
            ground_db = terms.ground_db(*zones, plan_m, zones_m, g_source, g_middle, g_receiver)
            ground = terms.decay(NEPER_PER_DB * ground_db)
            absorbed_db = band.air_db_per_m * direct_m + terms.foliage_db(band.octave, forest_m)
            left = band.share * terms.decay(NEPER_PER_DB * absorbed_db)
            ratio = terms.over_the_top_ratio(detour_m, span_m, band.wavelength_m)
            calm_gain += left * terms.screened_gain(ground, ratio)
            ratio = terms.upwind_ratio(lift_m, lifted_span_m, band.wavelength_m)
            upwind_gain += left * terms.screened_gain(ground, ratio)
            if len(gain) > 1 or n == len(bands) - 1:
                arriving = min(calm_gain, upwind_gain) if settings.upwind else calm_gain
                plane = gain[min(n, len(gain) - 1)]
                scatter(plane, row, column, arriving / (direct_m * direct_m), nearest & wanted)
                calm_gain = upwind_gain = splat(0)


@formula
def _ground_factors(
    settings: Settings, bundle: Bundle, land: Land, steps: float
) -> tuple[Lanes, Lanes, Lanes]:
    near = min(steps, ZONE_PER_HEIGHT * settings.height_m / bundle.mean_step_m)
    far = max(0.0, steps - ZONE_PER_HEIGHT * LISTENER_HEIGHT_M / bundle.mean_step_m)
    to_near, to_far = total(land.soft, bundle, near), total(land.soft, bundle, far)
    middle = min(1.0, max(0.0, (to_far - to_near) / max(far - near, 1e-3)))
    return to_near / near, middle, (total(land.soft, bundle, steps) - to_far) / (steps - far)


@formula
def _forest_m(settings: Settings, bundle: Bundle, land: Land, steps: float) -> Lanes:
    step_m = bundle.mean_step_m
    out_m, in_m = terms.above_canopy(
        steps * step_m, settings.height_m, LISTENER_HEIGHT_M, settings.canopy_m
    )
    above = total(land.wooded, bundle, in_m / step_m) - total(land.wooded, bundle, out_m / step_m)
    return (total(land.wooded, bundle, steps) - above) * bundle.step_m
