"""The ways round what blocks a path: over the top, and by each side, as in ISO/TR 17534-3."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely import affinity

from planning.acoustics.path.geometry import Floats, Frame, Obstacle

Point = tuple[float, float]

FLAT_M = 1e-6
GRAZE_M = 1e-5  # a path may touch an obstacle by this much
ALONG_WALL_M = 0.5  # about the largest miss at which an edge still screens, at 63 Hz
MOST_CORNERS = 300  # a side path through more is left out, which errs on the quiet side


@dataclass(frozen=True)
class Detour:
    points: tuple[Point, ...]  # from the source by each edge to the receiver
    clear: bool = False  # the sight line passes above its one edge

    @property
    def legs_m(self) -> Floats:
        return np.asarray(np.hypot(*np.diff(self.points, axis=0).T))

    @property
    def length_m(self) -> float:
        """How much longer than the sight line it is; negative where that is clear."""
        longer_m = float(self.legs_m.sum()) - math.dist(self.points[0], self.points[-1])
        return -longer_m if self.clear else longer_m

    @property
    def span_m(self) -> float:
        return float(self.legs_m[1:-1].sum())


def upper_hull(points: Sequence[Point], end: Point) -> list[Point]:
    """The band pulled from the origin to `end` over all the points."""
    hull: list[Point] = [(0, 0)]
    for x, z in [*sorted(points), end]:
        while len(hull) > 1:
            (x0, z0), (x1, z1) = hull[-2:]
            if (z1 - z0 - FLAT_M) * (x - x0) > (z - z0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, z))
    return hull


def over_the_top(tops: Sequence[Point], edges: Sequence[Point], end: Point) -> Detour | None:
    """The way over all the tops. Where the sight line is clear, the nearest miss of an edge."""
    hull = upper_hull(tops, end)
    if len(hull) > 2:
        return Detour(tuple(hull))
    misses = [Detour(((0, 0), edge, end), clear=True) for edge in edges]
    return max(misses, key=lambda miss: miss.length_m, default=None)


def round_the_sides(frame: Frame, obstacles: Sequence[Obstacle]) -> list[Detour | None]:
    """Left and right, in the plane through source and receiver that is square to the vertical."""
    slope = frame.rise_m / frame.plan_m
    stretch = math.hypot(1, slope)
    cuts = [obstacle.above(slope) for obstacle in obstacles]
    return [
        _left_of(
            [affinity.scale(cut, stretch, side, origin=(0, 0)) for cut in cuts if cut.area],
            frame.plan_m * stretch,
        )
        for side in (1, -1)
    ]


def _left_of(cuts: list[shapely.Geometry], length_m: float) -> Detour | None:
    shapes, end = shapely.get_parts(cuts), (length_m, 0.0)
    shapes = shapes[shapely.area(shapes) > 0]
    cores = shapely.buffer(shapes, -GRAZE_M, join_style="mitre")
    tree = shapely.STRtree(cores)

    def crossed(points: Sequence[Point]) -> set[int]:
        return set(tree.query(shapely.LineString(points), "intersects").tolist())

    blocking = crossed([(0, 0), end])
    if not blocking:
        return None
    # Pull a band round what blocks, add whatever the band then crosses, and pull again.
    held = set(blocking)
    while band := _band(shapes[sorted(held)], end):
        if crossed(band) <= held:
            return Detour(tuple(band))
        held |= crossed(band)
    # An end lies in a recess, such as a courtyard, which a band cannot enter.
    sight = shapely.LineString([(0, 0), end])
    blocked_m = shapely.get_coordinates(sight.intersection(cores[sorted(blocking)]))[:, 0]
    held = set(blocking)
    while path := _shortest(shapes[sorted(held)], cores[sorted(held)], blocked_m, end):
        if crossed(path) <= held:
            for _ in ("from the source", "from the receiver"):
                path = _along_the_mouth(path, shapes[sorted(held)], crossed)[::-1]
            return Detour(tuple(path))
        held |= crossed(path)
    return None


def _along_the_mouth(
    path: list[Point],
    shapes: Sequence[shapely.Geometry],
    crossed: Callable[[list[Point]], set[int]],
) -> list[Point]:
    """A path that leaves a recess close along a wall bends at both ends of that wall."""
    start, edge = path[:2]
    for ring in shapely.get_rings(shapes):
        for wall in pairwise(ring.coords):
            if edge in wall:
                way = [start, wall[0] if wall[1] == edge else wall[1], edge]
                if Detour(tuple(way)).length_m < ALONG_WALL_M and not crossed(way):
                    return [*way, *path[2:]]
    return path


def _band(shapes: Sequence[shapely.Geometry], end: Point) -> list[Point] | None:
    """The left side of the convex hull, or None if an end of the path is not on the hull."""
    corners = np.vstack([shapely.get_coordinates(shapes), (0, 0), end])
    ring = shapely.orient_polygons(shapely.MultiPoint(corners).convex_hull, exterior_cw=True)
    hull: list[Point] = list(ring.exterior.coords)[:-1]
    if (0, 0) not in hull or end not in hull:
        return None
    start = hull.index((0, 0))
    hull = hull[start:] + hull[:start]
    return hull[: hull.index(end) + 1]


def _shortest(
    shapes: Sequence[shapely.Geometry],
    cores: Sequence[shapely.Geometry],
    blocked_m: Floats,
    end: Point,
) -> list[Point] | None:
    """A* among the corners. A path's side is told by how often it winds round what blocks."""
    corners = np.vstack([(0, 0), end, np.unique(shapely.get_coordinates(shapes), axis=0)])
    if len(corners) > MOST_CORNERS:
        return None
    first_m, last_m = blocked_m.min(), blocked_m.max()
    solid = shapely.union_all([*cores, shapely.LineString([(first_m, 0), (last_m, 0)])])
    shapely.prepare(solid)
    angles = np.arctan2(corners[:, 1], corners[:, 0] - first_m)
    to_end_m = np.hypot(*(corners - end).T)
    queue: list[tuple[float, float, int, list[int]]] = [(0, 0, 0, [0])]
    seen = set()
    while queue:
        _, walked_m, turns, path = heapq.heappop(queue)
        here = path[-1]
        if (here, turns) == (1, 0):
            return [(x, y) for x, y in corners[path].tolist()]
        if (here, turns) in seen or here == 1 or abs(turns) > 1:
            continue
        seen.add((here, turns))
        legs = np.stack([np.broadcast_to(corners[here], corners.shape), corners], axis=1)
        for there in np.flatnonzero(~shapely.intersects(solid, shapely.linestrings(legs))).tolist():
            far_m = walked_m + math.dist(corners[here], corners[there])
            wound = turns + round((angles[here] - angles[there]) / math.tau)
            heapq.heappush(queue, (far_m + to_end_m[there], far_m, wound, [*path, there]))
    return None
