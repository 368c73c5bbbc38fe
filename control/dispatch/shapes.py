"""Drawn areas, in plain Python: an activation cannot wait for the GIS stack to load."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter

from control import ControlError

MAX_VERTICES = 1000
MAX_RADIUS_M = 200_000
EARTH_RADIUS_M = 6_371_009
# About a centimetre. A siren on the line is inside.
ON_LINE_DEG = 1e-7

Point = tuple[float, float]  # longitude and latitude
Place = tuple[int, float, float]  # a key, longitude and latitude
latitude = itemgetter(2)


@dataclass(frozen=True)
class Circle:
    lat: float
    lon: float
    radius_m: float


def in_circle(circle: Circle, places: Iterable[Place]) -> set[int]:
    _check_position("The circle's centre", circle.lon, circle.lat)
    if not 0 < circle.radius_m <= MAX_RADIUS_M:
        raise ControlError(f"The circle's radius must be above 0 and at most {MAX_RADIUS_M:,} m.")
    return {key for key, lon, lat in places if distance_m(circle, lon, lat) <= circle.radius_m}


def in_polygon(vertices: Sequence[Sequence[float]], places: Iterable[Place]) -> set[int]:
    """Edges are straight in longitude and latitude, as in GeoJSON. The ring may be left open."""
    return in_ring(_ring(vertices), sorted(places, key=latitude))


def in_ring(ring: Sequence[Point], ordered: Sequence[Place]) -> set[int]:
    """By the even-odd rule, in any closed ring. The places are in order of `latitude`."""
    inside: set[int] = set()
    on_line: set[int] = set()
    # Each edge meets only the places at its latitudes, and flips those to its west.
    for (x1, y1), (x2, y2) in pairwise(ring):
        south, north = sorted((y1, y2))
        first = bisect_left(ordered, south, key=latitude)
        for key, x, y in ordered[first : bisect_right(ordered, north, first, key=latitude)]:
            if south == north:
                if min(x1, x2) <= x <= max(x1, x2):
                    on_line.add(key)
                continue
            gap = x1 + (y - y1) * (x2 - x1) / (y2 - y1) - x
            if abs(gap) <= ON_LINE_DEG:
                on_line.add(key)
            elif gap > 0 and y < north:
                inside ^= {key}
    return inside | on_line


def _ring(vertices: Sequence[Sequence[float]]) -> list[Point]:
    if any(len(vertex) != 2 for vertex in vertices):
        raise ControlError("Each vertex of the polygon is a longitude and a latitude.")
    points = [(lon, lat) for lon, lat in vertices]
    # Without repeats, and so without a closing vertex.
    ring = [a for a, b in pairwise(points + points[:1]) if a != b]
    if not 3 <= len(ring) <= MAX_VERTICES:
        raise ControlError(f"A polygon has from 3 to {MAX_VERTICES:,} different vertices.")
    for lon, lat in ring:
        _check_position("A vertex of the polygon", lon, lat)
    if max(ring)[0] - min(ring)[0] > 180:
        raise ControlError("The polygon spans over 180° of longitude. Split it at 180°.")
    ring.append(ring[0])
    if _crosses_itself(ring):
        raise ControlError("The polygon crosses itself.")
    if abs(sum(_turn(ring[0], a, b) for a, b in pairwise(ring))) < 1e-11:
        raise ControlError("The polygon encloses nothing.")
    return ring


def _crosses_itself(ring: list[Point]) -> bool:
    edges = sorted((min(a, b), max(a, b)) for a, b in pairwise(ring))
    for n, (a, b) in enumerate(edges):
        for c, d in edges[n + 1 :]:
            if c[0] > b[0]:
                break
            if _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0:
                return True
    return False


def _turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _check_position(what: str, lon: float, lat: float) -> None:
    if not (-180 <= lon <= 180 and -90 <= lat <= 90):
        raise ControlError(f"{what} is not on the Earth: longitude {lon}, latitude {lat}.")


def distance_m(circle: Circle, lon: float, lat: float) -> float:
    lat1, lat2, east = math.radians(circle.lat), math.radians(lat), math.radians(lon - circle.lon)
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_M * math.asin(min(1, math.sqrt(h)))
