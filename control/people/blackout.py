"""How warning falls away as batteries run out, and where patrols must take over."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from control import ControlError
from control.fleet.models import Region
from control.health.batteries import hours_left
from control.health.overview import units_with_health
from control.people.models import Tally
from control.people.readiness import Regions, able_units, doubts, listed, tallies_of, units_in
from control.people.table import Flags, Indices, Table, table_of

DEFAULT_HOURS = 48
MAX_HOURS = 240
NEVER = MAX_HOURS + 1


@dataclass(frozen=True)
class _Outage:
    dark: dict[int, str]  # the names of the units without mains
    lost_at: dict[int, int]  # for units that can sound now: the first hour at which they cannot
    guessed: list[str]


def forecast(
    regions: Regions = None, cut: Regions = (), hours: int = DEFAULT_HOURS
) -> dict[str, Any]:
    """The people of `regions` who can be warned at each hour from now, if mains stays off where
    it is off, and fails now in `cut` too. For both, None is everywhere."""
    outage, tallies = _outage(cut, hours), tallies_of(regions)
    lost = np.zeros(NEVER + 1)
    for tally in tallies:
        table, here = table_of(tally), table_of(tally).living_in(regions)
        lost += np.bincount(_lost_at(tally, outage)[here], table.people[here], NEVER + 1)
    own = dict(units_in(regions).values_list("pk", "name"))
    units = np.bincount([outage.lost_at.get(unit, 0) for unit in own], minlength=NEVER + 1)
    warnings = doubts(regions)
    if guessed := sorted(set(outage.guessed).intersection(own.values())):
        warnings.append(f"Battery unknown, so counted as having none: {listed(guessed)}.")
    return {
        "people": round(lost.sum()) if tallies else None,
        "without_mains": len(outage.dark.keys() & own.keys()),
        "hours": [
            {
                "hour": hour,
                "units": int(units[hour + 1 :].sum()),
                "warnable": round(lost[hour + 1 :].sum()) if tallies else None,
            }
            for hour in range(hours + 1)
        ],
        "warnings": warnings,
    }


def patrols(
    regions: Regions = None, cut: Regions = (), hours: int = DEFAULT_HOURS
) -> list[dict[str, Any]]:
    """Where people lose their last siren in that forecast, or have lost it: soonest first, and
    then largest. A place is the centre of such people in a square of 500 m."""
    outage, codes = _outage(cut, hours), dict(Region.objects.values_list("pk", "code"))
    places = []
    for tally in tallies_of(regions):
        table, lost_at = table_of(tally), _lost_at(tally, outage)
        losing = table.living_in(regions) & (table.heard_count > 0) & (lost_at <= hours)
        deepest = dict(table.zone_regions[::-1].tolist())
        places += [
            {"from_hour": hour, "people": round(people), "region": codes.get(deepest.get(zone, 0))}
            | {"lat": round(lat, 5), "lon": round(lon, 5)}
            for hour, zone, people, lon, lat in _places(table, losing, lost_at)
            if round(people)
        ]
    return sorted(places, key=lambda place: (place["from_hour"], -place["people"]))


def _outage(cut: Regions, hours: int) -> _Outage:
    if not 1 <= hours <= MAX_HOURS:
        raise ControlError(f"hours must be from 1 to {MAX_HOURS}.")
    off_now = dict(units_with_health().filter(mains=False).values_list("pk", "name"))
    dark, left = off_now | dict(units_in(cut).values_list("pk", "name")), hours_left()
    lost_at, guessed = dict.fromkeys(able_units(), NEVER), []
    for unit in lost_at.keys() & dark.keys():
        if unit in left:
            lost_at[unit] = math.ceil(min(left[unit], NEVER))
        else:
            # One that still answers without mains has something to run on, for now.
            lost_at[unit] = 1 if unit in off_now else 0
            guessed.append(dark[unit])
    return _Outage(dark, lost_at, guessed)


def _lost_at(tally: Tally, outage: _Outage) -> Indices:
    """For each group: the first hour at which it hears no siren."""
    table = table_of(tally)
    units = np.array([outage.lost_at.get(unit, 0) for unit in tally.units], np.int32)
    groups = np.zeros(len(table.people), np.int32)
    np.maximum.at(groups, table.heard_by, units[table.heard_unit])
    return groups


def _places(table: Table, losing: Flags, lost_at: Indices) -> Iterator[tuple[Any, ...]]:
    """The hour, zone, people, longitude and latitude of each."""
    hour, zone, people = lost_at[losing], table.zone[losing], table.people[losing]
    spots = table.square[losing].astype(np.int64) * (zone.max(initial=0) + 1) + zone
    _, first, place = np.unique(spots * NEVER + hour, return_index=True, return_inverse=True)
    total = np.bincount(place, people)
    lon, lat = (np.bincount(place, people * at[losing]) / total for at in (table.lon, table.lat))
    columns = hour[first], zone[first], total, lon, lat
    return zip(*(column.tolist() for column in columns), strict=True)
