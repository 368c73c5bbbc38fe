"""The median loss between two antennas, over terrain, buildings and trees."""

import math

import numpy as np
from numpy.typing import NDArray

from planning.compiled import formula, kernel
from planning.coverage.landscape import Landscape

# Radio bends round the earth as if its radius were a third larger.
EARTH_RADIUS_M = 4 / 3 * 6_371_000
# Trees and roofs this near are the antenna's own, which it is mounted clear of.
OWN_M = 15

Floats = NDArray[np.float64]


def losses_db(
    landscape: Landscape, senders: Floats, receivers: Floats, mhz: float, range_m: float
) -> Floats:
    """A row for each sender. Antennas are rows of x, y and height above the ground.

    It is infinite beyond the range.
    """
    grid, cover_m = landscape.grid, landscape.building_m
    if landscape.forest is not None:
        cover_m = np.maximum(cover_m, landscape.forest * np.float32(landscape.canopy_m))
    starts, ends = (
        np.column_stack([grid.north_m - each[:, 1], each[:, 0] - grid.west_m, each[:, 2]])
        for each in (senders, receivers)
    )
    losses = np.full((len(senders), len(receivers)), np.inf)
    ground_m = np.ascontiguousarray(landscape.elevation_m, np.float32)
    cover_m, wavelength_m = np.ascontiguousarray(cover_m, np.float32), 299.792458 / mhz
    _fill(losses, ground_m, cover_m, float(grid.cell_m), starts, ends, wavelength_m, float(range_m))
    return losses


@kernel
def _fill(
    losses: Floats,
    elevation_m: NDArray[np.float32],
    cover_m: NDArray[np.float32],
    cell_m: float,
    senders: Floats,
    receivers: Floats,
    wavelength_m: float,
    range_m: float,
) -> None:
    rows, columns = elevation_m.shape
    ground, top = np.empty(int(range_m / cell_m) + 3), np.empty(int(range_m / cell_m) + 3)
    for s, (south_m, east_m, height_m) in enumerate(senders):
        for r, (to_south_m, to_east_m, to_height_m) in enumerate(receivers):
            length_m = math.hypot(to_south_m - south_m, to_east_m - east_m)
            if length_m > range_m:
                continue
            steps = int(length_m / cell_m) + 1
            for n in range(steps + 1):
                row = int((south_m + (to_south_m - south_m) * n / steps) / cell_m)
                column = int((east_m + (to_east_m - east_m) * n / steps) / cell_m)
                cell = min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)
                clear = min(n, steps - n) * length_m / steps > OWN_M
                ground[n], top[n] = elevation_m[cell], elevation_m[cell] + cover_m[cell] * clear
            profile = ground[: steps + 1], top[: steps + 1], max(length_m, 1.0)
            losses[s, r] = path_loss_db(*profile, height_m, to_height_m, wavelength_m)


@formula
def path_loss_db(
    ground_m: Floats,
    top_m: Floats,
    length_m: float,
    height_m: float,
    to_height_m: float,
    wavelength_m: float,
) -> float:
    """Free space with Bullington's diffraction, or the loss over flat ground if that is more.

    The profiles are evenly spaced, with a point under each antenna.
    """
    start_m, end_m = ground_m[0] + height_m, ground_m[-1] + to_height_m
    free_db = 20 * math.log10(4 * math.pi * length_m / wavelength_m)
    diffraction_db = _bullington_db(top_m, length_m, start_m, end_m, wavelength_m)
    mean_m = ground_m.mean()
    heights_m2 = max(start_m - mean_m, height_m) * max(end_m - mean_m, to_height_m)
    return max(free_db + diffraction_db, 20 * math.log10(length_m**2 / heights_m2))


@formula
def _bullington_db(
    top_m: Floats, length_m: float, start_m: float, end_m: float, wavelength_m: float
) -> float:
    """As in ITU-R P.526: all edges become one, where the two antennas' horizons meet."""
    steps = len(top_m) - 1
    rise, fall, nu = -math.inf, -math.inf, -math.inf
    for n in range(1, steps):
        out_m = length_m * n / steps
        back_m = length_m - out_m
        edge_m = top_m[n] + out_m * back_m / (2 * EARTH_RADIUS_M)
        rise, fall = max(rise, (edge_m - start_m) / out_m), max(fall, (edge_m - end_m) / back_m)
        nu = max(nu, _nu(edge_m, out_m, length_m, start_m, end_m, wavelength_m))
    if nu > 0:
        out_m = (end_m - start_m + fall * length_m) / (rise + fall)
        nu = _nu(start_m + rise * out_m, out_m, length_m, start_m, end_m, wavelength_m)
    if nu <= -0.78:
        return 0.0
    knife_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return knife_db + (1 - math.exp(-knife_db / 6)) * (10 + 0.02 * length_m / 1000)


@formula
def _nu(
    edge_m: float, out_m: float, length_m: float, start_m: float, end_m: float, wavelength_m: float
) -> float:
    above_m = edge_m - start_m - (end_m - start_m) * out_m / length_m
    return above_m * math.sqrt(2 * length_m / (wavelength_m * out_m * (length_m - out_m)))
