"""A room as sound finds it: its absorption, its listeners, and what hides one from another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from planning.acoustics import dsns
from planning.rooms import formulas
from planning.rooms.file import WALL_SLACK_M, RoomFile
from planning.rooms.tables import Room, Spot

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

BEDHEAD_M, BEDHEAD_DB = 0.6, 75.0
DEAFENING_DB = 110.0
FINEST_M, MOST_LISTENERS = 0.25, 4000
MOST_ALPHA = 0.99  # at 1 the clarity distance has no end


@dataclass(frozen=True)
class Absorber:
    part: str
    material: str
    area_m2: float
    alpha_500: float
    alpha_2k: float


class Space:
    """It depends on none of the room's speakers and lamps, so it outlives a proposal."""

    def __init__(self, room: Room, file: RoomFile) -> None:
        self.outline, self.height_m = room.outline, room.height_m
        self.floor_m2: float = self.outline.area
        self.volume_m3 = self.floor_m2 * room.height_m
        self.absorbers = _absorbers(room, file.alphas)
        self.surface_m2 = sum(each.area_m2 for each in self.absorbers)
        self.alpha_500, self.alpha_2k = self._mean("alpha_500"), self._mean("alpha_2k")
        self.reverberation_s = formulas.reverberation_s(
            self.volume_m3, self.surface_m2, self.alpha_500
        )
        self.needs_clarity = room.clarity or self.reverberation_s >= formulas.REVERBERANT_S
        unheard = room.hard_of_hearing or (room.noise_db or 0) > DEAFENING_DB
        self.needs_lamps = unheard and not room.tactile
        self.over_noise_db = max(dsns.MIN_DB, (room.noise_db or 0) + file.margin_db)
        self.needed_db = max(formulas.LEAST_DB, self.over_noise_db)
        self.step_m = max(FINEST_M, math.sqrt(self.floor_m2 / MOST_LISTENERS))
        self._seat_listeners(room)

    def _mean(self, band: str) -> float:
        absorption_m2: float = sum(each.area_m2 * getattr(each, band) for each in self.absorbers)
        return min(MOST_ALPHA, absorption_m2 / self.surface_m2)

    def _seat_listeners(self, room: Room) -> None:
        """The lattice comes first, since it alone stands for shares of the floor."""
        lattice = self.lattice(self.step_m)
        along_walls = shapely.get_coordinates(self.outline.segmentize(self.step_m))[:-1]
        awake = plan_of([point for point in room.points if not point.bed])
        floor = np.vstack([lattice, along_walls, awake])
        beds = plan_of([point for point in room.points if point.bed])
        if room.sleeping and not len(beds):
            beds = floor  # they may stand anywhere
        self.listeners = np.vstack([lifted(floor, formulas.LISTENER_M), lifted(beds, BEDHEAD_M)])
        self.even, self.floor = slice(len(lattice) or len(floor)), slice(len(floor))
        self.beds = slice(len(floor), None) if len(beds) else None

    @cached_property
    def walls(self) -> list[tuple[Floats, Floats]]:
        return list(pairwise(shapely.get_coordinates(self.outline)))

    @property
    def longest_side_m(self) -> float:
        """Of a wall, or of the smallest rectangle round the room."""
        box = shapely.get_coordinates(self.outline.oriented_envelope)
        return round(max(math.dist(*side) for side in (*self.walls, *pairwise(box))), 6)

    def lattice(self, step_m: float) -> Floats:
        """The middles of equal cells, odd in number each way so that one is the room's centre."""
        west, south, east, north = self.outline.bounds
        x_m, y_m = np.meshgrid(middles(west, east, step_m), middles(south, north, step_m))
        inside = shapely.contains_xy(self.outline, x_m, y_m)
        return np.column_stack([x_m[inside], y_m[inside]])

    def facing_deg(self, spot: Spot) -> float:
        """The bearing into the room from the nearest wall."""
        position = shapely.Point(spot.x_m, spot.y_m)
        start, end = min(self.walls, key=lambda wall: shapely.LineString(wall).distance(position))
        return inward_deg(start, end)

    def in_sight(self, listeners: Floats, sources: Floats) -> Flags:
        """Listeners by sources: whether no wall stands between the two."""
        seen = np.ones((len(listeners), len(sources)), bool)
        x_m, y_m, u_m, v_m = listeners[:, :1], listeners[:, 1:2], sources[:, 0], sources[:, 1]
        for (ax, ay), (bx, by) in self._screens():
            left = (bx - ax) * (y_m - ay) > (by - ay) * (x_m - ax)
            parted = left != ((bx - ax) * (v_m - ay) > (by - ay) * (u_m - ax))
            a_side = (u_m - ax) * (y_m - ay) > (v_m - ay) * (x_m - ax)
            b_side = (u_m - bx) * (y_m - by) > (v_m - by) * (x_m - bx)
            seen &= ~(parted & (a_side != b_side))
        return seen

    def _screens(self) -> Iterator[tuple[Floats, Floats]]:
        """The walls that can hide something, set back so that nothing stands right on one."""
        grown = self.outline.buffer(1.5 * WALL_SLACK_M, join_style="mitre")
        rim = grown.convex_hull.boundary
        for ring in shapely.get_rings(grown):
            for start, end in pairwise(shapely.get_coordinates(ring)):
                if rim.distance(shapely.Point((start + end) / 2)) > 1e-6:
                    yield start, end


def _absorbers(room: Room, alphas: dict[str, tuple[float, float]]) -> list[Absorber]:
    bare = [(part, getattr(room, part), area_m2) for part, area_m2 in room.bare_m2.items()]
    listed = [(each.on, each.material, each.area_m2) for each in room.surfaces]
    return [Absorber(*row, *alphas[row[1]]) for row in (*bare, *listed) if row[2] > 1e-6]


def middles(low: float, high: float, step: float) -> Floats:
    count = math.ceil((high - low) / step - 1e-9) | 1
    return low + (np.arange(count) + 0.5) * (high - low) / count


def inward_deg(start: Floats, end: Floats) -> float:
    return math.degrees(math.atan2(start[1] - end[1], end[0] - start[0])) % 360


def plan_of(spots: Sequence[Spot]) -> Floats:
    return np.array([(spot.x_m, spot.y_m) for spot in spots], float).reshape(-1, 2)


def lifted(plan: Floats, height_m: float) -> Floats:
    return np.column_stack([plan, np.full(len(plan), height_m)])
