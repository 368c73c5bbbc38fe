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


def assign_addresses(new: Sequence[Unit], known: Iterable[Unit], first_block: int = 0) -> None:
    """Put each unit in the nearest block with room, or else start a block where it stands.

    A gateway's units have blocks of their own, so that they take as few frames as can be.
    """
    lon, lat, used = np.zeros(BLOCKS), np.zeros(BLOCKS), np.zeros(BLOCKS, dtype=int)
    owner, owners = np.zeros(BLOCKS, dtype=int), {"": 0}
    count = 0

    def take(unit: Unit) -> int:
        block, slot = divmod(unit.address, BLOCK_SIZE)
        if not used[block]:
            lon[block], lat[block] = unit.lon, unit.lat
        if not owner[block]:
            owner[block] = owners.setdefault(unit.gateway, len(owners))
        used[block] = slot + 1
        return max(count, block + 1)

    for unit in sorted(known, key=lambda unit: unit.address):
        count = take(unit)
    used[:first_block], count = BLOCK_SIZE, min(max(count, first_block), BLOCKS)
    for unit in _neighbours_together(new):
        fits = (used[:count] < BLOCK_SIZE) & (owner[:count] == owners.get(unit.gateway, -1))
        away_m = np.where(fits, distance_m(unit, lon[:count], lat[:count]), np.inf)
        near = fits.any() if unit.gateway else (away_m <= BLOCK_REACH_M).any()
        block = int(away_m.argmin()) if near else count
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
