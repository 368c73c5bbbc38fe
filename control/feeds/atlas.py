"""Which sirens an alert's areas hold."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise

from control.dispatch.areas import Area, Reach
from control.dispatch.scope import Scope
from control.dispatch.shapes import Place, Point, distance_m, in_ring, latitude
from control.feeds.alerts import Alert, Part, Zone
from control.feeds.geocodes import key_of
from control.feeds.models import Geocode, Rule
from control.feeds.terms import Reason
from control.fleet.models import Region, Unit
from control.fleet.names import KATOTTG

CODES_A_QUERY = 5000


@dataclass
class Located:
    part: Part
    units: set[int] = field(default_factory=set)
    regions: set[int] = field(default_factory=set)
    # Found only by the codes beside a damaged shape. A fire's mere point may have a state's.
    unsure: set[int] = field(default_factory=set)
    why_empty: Reason = Reason.NO_AREA


class Atlas:
    """It remembers the fleet, so make one for each batch of alerts."""

    def __init__(self) -> None:
        self._members: dict[frozenset[int], set[int]] = {}
        self._regions_of = cache(_regions_of)

    def locate(self, alert: Alert) -> list[Located]:
        """Polygons far from every siren are dropped from the alert, to keep its record small."""
        found: list[Located] = []
        for part in alert.parts:
            same = next((each for each in found if _outline(each.part) == _outline(part)), None)
            found.append(replace(same, part=part) if same else self._locate(part))
        for zone in (zone for part in alert.parts for zone in part.zones):
            zone.polygons = [ring for ring in zone.polygons if self._near(ring)]
        return found

    def members(self, regions: Collection[int]) -> set[int]:
        if (key := frozenset(regions)) not in self._members:
            inside = Unit.objects.filter(Scope(key).holds())
            self._members[key] = set(inside.values_list("pk", flat=True))
        return self._members[key]

    def clip(self, units: set[int], rule: Rule) -> set[int]:
        return units & self.members(rule.regions) if rule.regions else set(units)

    def area_of(self, units: set[int], named: Collection[int]) -> tuple[Area, Reach]:
        """These units as whole regions, among the named and those below them, and the rest."""
        pairs = Unit.regions.through.objects.filter(unit__retired_at=None)
        whole: dict[int, str] = {}
        rest, level = set(units), list(Region.objects.filter(pk__in=named).only("code"))
        while level and rest:
            members: dict[int, set[int]] = {region.pk: set() for region in level}
            for pk, unit in pairs.filter(region__in=members).values_list("region", "unit"):
                members[pk].add(unit)
            for region in sorted(level, key=lambda region: -len(members[region.pk])):
                if members[region.pk] & rest and members[region.pk] <= units:
                    whole[region.pk] = region.code
                    rest -= members[region.pk]
            split = [pk for pk, own in members.items() if own & rest]
            level = list(Region.objects.filter(parent__in=split).only("code"))
        single = dict(Unit.objects.filter(pk__in=rest).values_list("pk", "name"))
        area = Area(list(whole.values()), units=list(single.values()))
        return area, Reach(list(whole), units - (rest - single.keys()), [])

    def _locate(self, part: Part) -> Located:
        drawn = [zone for zone in part.zones if zone.drawn]
        coded = [zone for zone in part.zones if not (zone.drawn or zone.damaged)]
        codes = {code for zone in coded for code in zone.geocodes}
        named, known = self._regions_of(frozenset(codes))
        regions = named | {region for zone in coded for region in zone.regions}
        located = Located(part, set(self.members(regions)) if regions else set(), regions)
        for zone in drawn:
            located.units |= _inside(zone, self._places)
        if loose := {code for zone in part.zones if zone.damaged for code in zone.geocodes}:
            guessed, _ = _regions_of(loose)
            located.unsure = self.members(guessed) - located.units
            located.units |= located.unsure
        if located.units or not (drawn or loose or codes or regions):
            return located
        if any(_inside(zone, self._mirrored) for zone in drawn):
            located.why_empty = Reason.SWAPPED
        else:
            located.why_empty = (
                Reason.NO_SIRENS if drawn or regions or known else Reason.UNKNOWN_CODES
            )
        return located

    def _near(self, ring: Sequence[Point]) -> bool:
        lons, lats = zip(*ring, strict=True)
        west, east, south, north = min(lons) - 1, max(lons) + 1, min(lats) - 1, max(lats) + 1
        wraps = west < -180 or east > 180 or east - west > 180
        return any(
            south <= lat <= north and (wraps or west <= lon <= east) for lon, lat in self._squares
        )

    @cached_property
    def _places(self) -> list[Place]:
        return sorted(Unit.objects.values_list("pk", "lon", "lat"), key=latitude)

    @cached_property
    def _mirrored(self) -> list[Place]:
        return sorted(((pk, y, x) for pk, x, y in self._places if abs(x) <= 90), key=latitude)

    @cached_property
    def _squares(self) -> set[tuple[int, int]]:
        return {(round(lon), round(lat)) for _, lon, lat in self._places}


def _outline(part: Part) -> list[object]:
    return [
        (z.polygons, z.holes, z.circles, z.geocodes, z.regions, z.drawn, z.damaged)
        for z in part.zones
    ]


def _regions_of(codes: Collection[tuple[str, str]]) -> tuple[set[int], bool]:
    """And whether the table has settled any of the codes. KATOTTG needs no table."""
    keys, regions, known = sorted({key_of(*code) for code in codes}), set[int](), False
    for at in range(0, len(keys), CODES_A_QUERY):
        rows = Geocode.objects.filter(key__in=keys[at : at + CODES_A_QUERY])
        for region, elsewhere in rows.values_list("regions", "elsewhere"):
            regions.update([region] if region else [])
            known |= elsewhere
    if own := [value for _, value in codes if KATOTTG.fullmatch(value)][:CODES_A_QUERY]:
        regions.update(Region.objects.filter(code__in=own).values_list("pk", flat=True))
    return regions, known


def _inside(zone: Zone, places: Sequence[Place]) -> set[int]:
    units = {unit for ring in zone.polygons for unit in _in_polygon(ring, places)}
    units -= {unit for ring in zone.holes for unit in _in_polygon(ring, places)}
    for circle in zone.circles:
        units.update(pk for pk, *place in places if distance_m(circle, *place) <= circle.radius_m)
    return units


def _in_polygon(ring: Sequence[Point], places: Sequence[Place]) -> set[int]:
    """An edge takes the short way round, across 180° if need be."""
    unrolled, turns = [ring[0]], 0
    for (before, _), (lon, lat) in pairwise(ring):
        if 180 < abs(lon - before) < 360:
            turns += 1 if lon < before else -1
        unrolled.append((lon + 360 * turns, lat))
    if turns:  # it goes round a pole, or along the map's edge
        unrolled = list(ring)
    lons = [lon for lon, _ in unrolled]
    shifts = [0] + [-360] * (max(lons) > 180) + [360] * (min(lons) < -180)
    return set().union(*(in_ring([(x + by, y) for x, y in unrolled], places) for by in shifts))
