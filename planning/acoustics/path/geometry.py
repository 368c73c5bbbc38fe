"""What lies between one source and one receiver."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Frame:
    """Coordinates with the source at the origin, x towards the receiver and y to its left."""

    source: tuple[float, float, float]
    receiver: tuple[float, float, float]

    @property
    def plan_m(self) -> float:
        return max(1e-3, math.dist(self.source[:2], self.receiver[:2]))

    @property
    def rise_m(self) -> float:
        return self.receiver[2] - self.source[2]

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString([(0, 0), (self.plan_m, 0)])

    def local(self, points: Floats) -> Floats:
        """Takes x, y or x, y, z."""
        angle = math.atan2(self.receiver[1] - self.source[1], self.receiver[0] - self.source[0])
        cos, sin = math.cos(angle), math.sin(angle)
        moved = points - self.source[: points.shape[1]]
        moved[:, :2] = moved[:, :2] @ [[cos, -sin], [sin, cos]]
        return moved

    def crossings_m(self, shape: shapely.Geometry) -> Floats:
        """Where a shape in these coordinates meets the line from source to receiver."""
        return np.asarray(shapely.get_coordinates(self.line.intersection(shape))[:, 0])


@dataclass(frozen=True)
class Strips:
    """A value that is constant between breaks along the path."""

    breaks_m: Floats
    values: Floats

    def total(self, start_m: float, stop_m: float) -> float:
        return float(np.diff(np.clip(self.breaks_m, start_m, max(start_m, stop_m))) @ self.values)

    def mean(self, start_m: float, stop_m: float) -> float:
        start_m, stop_m = max(0, start_m), min(stop_m, self.breaks_m[-1])
        return self.total(start_m, stop_m) / max(stop_m - start_m, 1e-9)


@dataclass(frozen=True)
class Building:
    outline: shapely.Geometry
    roof_m: float

    def edges(self, frame: Frame) -> list[tuple[float, float]]:
        return [(x, self.roof_m) for x in frame.crossings_m(self.outline)]

    def above(self, slope: float) -> shapely.Geometry:
        """The part in plan that stands above the plane z = slope · x."""
        west, south, east, north = self.outline.bounds
        if slope > 0:
            east = min(east, self.roof_m / slope)
        elif slope < 0:
            west = max(west, self.roof_m / slope)
        if west >= east or (slope == 0 and self.roof_m <= 0):
            return shapely.Polygon()
        return self.outline.intersection(shapely.box(west, south, east, north))


@dataclass(frozen=True, eq=False)
class Wall:
    top: Floats  # x, y, z along its top

    @property
    def outline(self) -> shapely.Geometry:
        return shapely.LineString(self.top)

    def edges(self, frame: Frame) -> list[tuple[float, float]]:
        edges = []
        for a, b in pairwise(self.top):
            if a[1] * b[1] <= 0 and a[1] != b[1]:
                x, _, z = a + (b - a) * a[1] / (a[1] - b[1])
                edges.append((x, z))
        return [(x, z) for x, z in edges if 0 < x < frame.plan_m]

    def above(self, slope: float) -> shapely.Geometry:
        parts = []
        for a, b in pairwise(self.top):
            a_m, b_m = a[2] - slope * a[0], b[2] - slope * b[0]
            if a_m > 0 or b_m > 0:
                level = a + (b - a) * a_m / (a_m - b_m) if a_m != b_m else a
                parts.append([(a if a_m > 0 else level)[:2], (b if b_m > 0 else level)[:2]])
        return shapely.MultiLineString(parts).buffer(1e-4, cap_style="square")


Obstacle = Building | Wall


@dataclass(frozen=True, eq=False)
class Geometry:
    """All in the frame's own coordinates."""

    frame: Frame
    terrain: Floats  # x, z from under the source to under the receiver
    ground_factor: Strips
    obstacles: tuple[Obstacle, ...] = ()
    forest: Strips | None = None  # 1 among trees
    canopy_m: float = 15

    @property
    def source_height_m(self) -> float:
        return float(-self.terrain[0, 1])

    @property
    def receiver_height_m(self) -> float:
        return float(self.frame.rise_m - self.terrain[-1, 1])
