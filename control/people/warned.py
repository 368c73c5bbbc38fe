"""The people who heard some units, by the audiences of that time."""

from collections.abc import Set
from datetime import datetime
from typing import Any

from control.people.models import Tally


def people_warned(
    tallies: list[Tally], at: datetime, addressed: Set[int], sounded: Set[int]
) -> dict[str, Any] | None:
    """None if none of the addressed units had an audience then."""
    held = [tally for tally in tallies if tally.held_at(at)]
    unassessed = set(addressed).difference(*(tally.units for tally in held))
    if len(unassessed) == len(addressed):
        return None
    return {
        "warned": round(sum(_hearing(tally, sounded) for tally in held)),
        "reachable": round(sum(_hearing(tally, addressed) for tally in held)),
        "unassessed": len(unassessed),
        "stale": any(not addressed.isdisjoint(tally.stale) for tally in held),
    }


def _hearing(tally: Tally, units: Set[int]) -> float:
    """A new activation meets most studies wholly or not at all, and those need no table."""
    if units.isdisjoint(tally.units):
        return 0
    if all(unit in units for unit in tally.units):
        return tally.covered
    from control.people.table import people_by_zone

    return float(people_by_zone(tally, units).sum())
