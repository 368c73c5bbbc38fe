"""Addresses for new units. Neighbours share a block, so that one frame reaches them all."""

from collections.abc import Iterable, Sequence

import geopandas as gpd
import numpy as np

from control.fleet.models import Unit
from control.protocol import BLOCK_SIZE
from gis_data import InputError

BLOCKS = 1 << 16
BLOCK_REACH_M = 20_000
METRES_PER_DEGREE = 111_195


def distance_m(unit: Unit, lon: np.ndarray | float, lat: np.ndarray | float) -> np.ndarray:
    """Good enough between neighbours."""
    east = (lon - unit.lon) * np.cos(np.radians(unit.lat))
    return np.asarray(np.hypot(east, lat - unit.lat) * METRES_PER_DEGREE)


def assign_addresses(new: Sequence[Unit], known: Iterable[Unit]) -> None:
    """Put each unit in the nearest block with room, or else start a block where it stands."""
    lon, lat, used = np.zeros(BLOCKS), np.zeros(BLOCKS), np.zeros(BLOCKS, dtype=int)
    count = 0

    def take(unit: Unit) -> int:
        block, slot = divmod(unit.address, BLOCK_SIZE)
        if not used[block]:
            lon[block], lat[block] = unit.lon, unit.lat
        used[block] = slot + 1
        return max(count, block + 1)

    for unit in sorted(known, key=lambda unit: unit.address):
        count = take(unit)
    for unit in _neighbours_together(new):
        away_m = np.where(
            used[:count] < BLOCK_SIZE, distance_m(unit, lon[:count], lat[:count]), np.inf
        )
        block = int(away_m.argmin()) if (away_m <= BLOCK_REACH_M).any() else count
        if block == BLOCKS:
            raise InputError(f"No address is left for {unit.name!r}: all blocks are in use")
        unit.address = block * BLOCK_SIZE + int(used[block])
        count = take(unit)


def _neighbours_together(units: Sequence[Unit]) -> list[Unit]:
    if not units:
        return []
    points = gpd.GeoSeries.from_xy([unit.lon for unit in units], [unit.lat for unit in units])
    along_curve = points.hilbert_distance(total_bounds=(-180, -90, 180, 90))
    return [units[at] for at in np.argsort(along_curve.to_numpy(), kind="stable")]
