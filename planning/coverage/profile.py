"""What lies under a bundle of sixteen neighbouring rays.

The rays run up or down the rows of the grid, and take one step for each row. Every table here has
a row for each step and a column for each ray. Heights are taken from the source.
"""

import math
from typing import NamedTuple

from planning.acoustics.air import UPWIND_RADIUS_M
from planning.acoustics.terms import LISTENER_HEIGHT_M
from planning.compiled import formula
from planning.lanes import Floats, Lanes, gather, load, splat, store, where

# The corners that a step has no room for would each have added a little screening. Moving the far
# walls out by this share of a step makes up for them, and errs on the quiet side.
LEAN = 0.025


class Rasters(NamedTuple):
    """`ground_factor` and `forest` are empty where the study has none."""

    elevation_m: Floats
    building_m: Floats
    ground_factor: Floats
    forest: Floats


class Bundle(NamedTuple):
    row: int
    column: float  # of the source, where 0.5 is the middle of the first cell
    source_m: float  # above the sea
    sign: int
    lead: float  # how many steps the source is past the middle of its row
    last: int
    slope: Lanes  # columns for each step
    step_m: Lanes
    mean_step_m: float


class Land(NamedTuple):
    ground_m: Floats
    soft: Floats  # running totals of the ground factor
    wooded: Floats  # and of forest


class Profile(NamedTuple):
    """One point that may screen, and one listener, for each step."""

    x_m: Floats
    z_m: Floats
    roof_m: Floats  # how far back the roof runs to a near corner that has no point of its own
    listener_z_m: Floats


@formula
def steps_out(bundle: Bundle, step: int) -> float:
    """How many steps the middle of this row is from the source."""
    return max(step - bundle.lead, 1e-4)


@formula
def read_land(rasters: Rasters, bundle: Bundle, land: Land) -> None:
    east = rasters.elevation_m.shape[1] - 1
    soft = wooded = splat(0)
    for step in range(bundle.last + 1):
        row = bundle.row + bundle.sign * step
        column = min(max(bundle.column - 0.5 + bundle.slope * steps_out(bundle, step), 0), east)
        left = gather(rasters.elevation_m, row, column)
        right = gather(rasters.elevation_m, row, min(column + 1, east))
        ground_m = left + (column - math.floor(column)) * (right - left)
        store(land.ground_m, step, ground_m - bundle.source_m)
        share = 1.0 if step else 0.5 - bundle.lead
        if rasters.ground_factor.size:
            soft += share * gather(rasters.ground_factor, row, column + 0.5)
            store(land.soft, step + 1, soft)
        if rasters.forest.size:
            wooded += share * gather(rasters.forest, row, column + 0.5)
            store(land.wooded, step + 1, wooded)


@formula
def total(totals: Floats, bundle: Bundle, steps: float) -> Lanes:
    """A running total, up to this many steps from the source."""
    first = max(0.5 - bundle.lead, 1e-6)
    place = steps / first if steps < first else steps - first + 1
    before = load(totals, int(place))
    return before + (place - int(place)) * (load(totals, int(place) + 1) - before)


@formula
def built_profile(rasters: Rasters, bundle: Bundle, land: Land, profile: Profile) -> None:
    """Buildings are boxes, so their walls are the points; elsewhere it is the ground.

    A ray meets a wall where it leaves a row, or where it changes column within one. Only the
    highest of those before the next listener can be on the hull, and it takes the step's place.
    """
    east = rasters.building_m.shape[1] - 1
    per_column = 1 / where(abs(bundle.slope) > 0, bundle.slope, 1)
    column = splat(math.floor(bundle.column))
    entered = splat(rasters.building_m[bundle.row, int(bundle.column)])
    for step in range(bundle.last + 1):
        middle, onward = step - bundle.lead, min(step + 1, bundle.last)
        before = column
        column = math.floor(min(max(bundle.column + bundle.slope * (middle + 0.5), 0), east))
        leaving = gather(rasters.building_m, bundle.row + bundle.sign * step, column)
        ahead = gather(rasters.building_m, bundle.row + bundle.sign * onward, column)
        turn = (max(before, column) - bundle.column) * per_column
        turn = min(max(turn, middle - 0.499), middle + 0.5)
        wall = max(leaving, ahead)
        ground = load(land.ground_m, step)
        rise = load(land.ground_m, onward) - ground
        at = where(entered > wall, turn + LEAN, where(wall > 0, middle + 0.5 + LEAN, middle))
        store(profile.x_m, step, max(at, 1e-4) * bundle.step_m)
        store(profile.z_m, step, ground + (at - middle) * rise + max(entered, wall))
        store(profile.listener_z_m, step, ground + LISTENER_HEIGHT_M)
        store(
            profile.roof_m, step, where(leaving > entered, middle + 0.5 - turn, 0) * bundle.step_m
        )
        entered = ahead


@formula
def upwind_profile(bundle: Bundle, land: Land, profile: Profile) -> None:
    """Upwind, rays bend up. That is the same as straight rays over ground that falls away."""
    for step in range(bundle.last + 1):
        x = steps_out(bundle, step) * bundle.step_m
        z = load(land.ground_m, step) - x * x * (0.5 / UPWIND_RADIUS_M)
        store(profile.x_m, step, x)
        store(profile.z_m, step, z)
        store(profile.roof_m, step, 0)
        store(profile.listener_z_m, step, z + LISTENER_HEIGHT_M)
