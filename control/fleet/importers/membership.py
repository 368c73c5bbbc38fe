"""Which regions each unit belongs to."""

from collections.abc import Collection, Iterator, Mapping

import shapely

from control.fleet.models import Region, Unit

# (region code, unit name)
Membership = set[tuple[str, str]]


def stored_parents() -> dict[str, str | None]:
    return dict(Region.objects.values_list("code", "parent__code"))


def stored_boundaries() -> dict[str, shapely.Geometry]:
    rows = Region.objects.values_list("code", "boundary")
    return {code: shapely.from_wkb(bytes(wkb)) if wkb else None for code, wkb in rows}


def stored_positions() -> dict[str, shapely.Point]:
    rows = Unit.objects.values_list("name", "lon", "lat")
    return {name: shapely.Point(lon, lat) for name, lon, lat in rows}


def lineage(code: str | None, parents: Mapping[str, str | None]) -> Iterator[str]:
    """A region and its ancestors. It never ends if they form a loop."""
    while code is not None:
        yield code
        code = parents[code]


def find_membership(
    positions: Mapping[str, shapely.Point],
    boundaries: Mapping[str, shapely.Geometry],
    parents: Mapping[str, str | None],
    zones: Mapping[str, str] | None = None,
) -> Membership:
    """A unit on a shared border belongs to both sides: sounding beats silence.

    Floors lie on top of each other, so a unit that names its zone is in no other of that site.
    `zones` are codes by unit, where they are to differ from those that are stored.
    """
    if not positions or not boundaries:
        return set()
    names, codes = list(positions), list(boundaries)
    hits = shapely.STRtree(list(positions.values())).query(list(boundaries.values()), "intersects")
    stored = dict(Unit.objects.exclude(site_zone="").values_list("name", "site_zone"))
    named = {
        n: z for n, z in (stored | dict(zones or {})).items() if z in parents and n in positions
    }
    found = {(code, name) for name, zone in named.items() for code in lineage(zone, parents)}
    for region, unit in hits.T:
        line, zone = list(lineage(codes[region], parents)), named.get(names[unit])
        if zone is None or zone in line or parents[zone] not in line[1:]:
            found.update((code, names[unit]) for code in line)
    return found


def outside(names: Collection[str], membership: Membership) -> list[str]:
    placed = {name for _, name in membership}
    return [name for name in names if name not in placed]


def store_membership(membership: Membership) -> None:
    through = Unit.regions.through
    rows = through.objects.values_list("pk", "region__code", "unit__name")
    stored = {(code, name): pk for pk, code, name in rows}
    gone = [pk for pair, pk in stored.items() if pair not in membership]
    for at in range(0, len(gone), 500):
        through.objects.filter(pk__in=gone[at : at + 500]).delete()
    regions = dict(Region.objects.values_list("code", "pk"))
    units = dict(Unit.objects.values_list("name", "pk"))
    through.objects.bulk_create(
        through(region_id=regions[code], unit_id=units[name])
        for code, name in membership - stored.keys()
    )
