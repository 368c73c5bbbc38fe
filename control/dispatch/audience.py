"""The people of a preview: who would hear, and which other sirens the area depends on."""

from collections.abc import Set
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from control.dispatch.areas import Area, Reach
from control.dispatch.scope import Scope
from control.dispatch.shapes import EARTH_RADIUS_M, Circle
from control.fleet.models import Unit
from control.people.hearing import Listeners
from control.people.table import Flags, Floats, Table


@dataclass(frozen=True)
class Neighbour:
    """`people` of the area and `others` are those that it adds to the neighbours before it."""

    unit: str
    people: int
    others: int
    in_scope: bool


@dataclass(frozen=True)
class Audience:
    in_area: int
    hear: int
    others: int
    neighbours: list[Neighbour]
    unassessed: int
    stale: bool


def audience_of(area: Area, reach: Reach, usable: Set[int], scope: Scope) -> Audience | None:
    """`usable` are the units, anywhere, that would sound this. None where no study has been."""
    listeners = Listeners(lambda table: _inside(table, area, reach, scope), reach.units & usable)
    if not (tallies := listeners.tallies(reach.units)):
        return None
    names = dict(Unit.objects.order_by("name").values_list("pk", "name"))
    own = set(scope.units().values_list("pk", flat=True))
    spare = [unit for unit in names if unit in usable and unit not in reach.units]
    # The dispatcher's own come first, so that their gains do not rest on units out of reach.
    gains = listeners.gains([u for u in spare if u in own], [u for u in spare if u not in own])
    counted = reach.units | {gain.unit for gain in gains}
    return Audience(
        in_area=listeners.count(lambda inside, _: inside),
        hear=listeners.count(lambda inside, hear: inside & hear),
        others=listeners.count(lambda inside, hear: ~inside & hear),
        neighbours=[Neighbour(names[g.unit], g.people, g.others, g.unit in own) for g in gains],
        unassessed=len(reach.units.difference(*(tally.units for tally in tallies))),
        stale=any(not counted.isdisjoint(tally.stale) for tally in tallies),
    )


def _inside(table: Table, area: Area, reach: Reach, scope: Scope) -> Flags:
    """A drawn shape holds the groups whose centres it holds, as far as they live in the scope."""
    inside = table.living_in(reach.regions)
    if area.circle:
        inside |= _in_circle(area.circle, table.lon, table.lat)
    if area.polygon:
        inside |= _in_polygon(np.array(area.polygon, float), table.lon, table.lat)
    return inside & table.living_in(scope.roots)


def _in_circle(circle: Circle, lon: Floats, lat: Floats) -> Flags:
    middle, north, east = np.radians(circle.lat), np.radians(lat), np.radians(lon - circle.lon)
    h = np.sin((north - middle) / 2) ** 2 + np.cos(middle) * np.cos(north) * np.sin(east / 2) ** 2
    return np.asarray(h <= np.sin(circle.radius_m / EARTH_RADIUS_M / 2) ** 2)


def _in_polygon(corners: Floats, lon: Floats, lat: Floats) -> Flags:
    """The rule of `shapes.in_polygon`, which would take seconds over a country's groups."""
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    near = np.flatnonzero((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north))
    near = near[np.argsort(lat[near])]
    x, y, inside = lon[near].astype(float), lat[near].astype(float), np.zeros(len(lon), np.bool_)
    for (x1, y1), (x2, y2) in pairwise([*corners, corners[0]]) if len(near) else ():
        if y1 != y2:
            met = slice(*y.searchsorted(sorted((y1, y2))))
            inside[near[met]] ^= x[met] < x1 + (y[met] - y1) * (x2 - x1) / (y2 - y1)
    return inside
