"""What to mend first."""

from collections import defaultdict
from typing import Any

from control.health.overview import standing_faults
from control.people.greedy import Unwarned
from control.people.models import present_tallies
from control.people.readiness import Regions, able_units, units_in
from control.people.table import among, table_of


def repair_queue(regions: Regions = None) -> list[dict[str, Any]]:
    """The units there that would not sound, each with its `faults` and the `people` regained
    once those above it are mended, or by mending it `alone`. People count wherever they live."""
    able = able_units()
    units = units_in(regions).order_by("name").values_list("pk", "name")
    dead = {pk: name for pk, name in units if pk not in able}
    tallies = [tally for tally in present_tallies() if not dead.keys().isdisjoint(tally.units)]
    assessed = {unit for tally in tallies for unit in tally.units}
    stale = {unit for tally in tallies for unit in tally.stale}
    unwarned = Unwarned(((t, ~table_of(t).hearing(among(t, able))) for t in tallies), dead)
    alone = {unit: unwarned.gain(unit) for unit in dead if unit in assessed}
    regained = dict(unwarned.rank(sorted(alone, key=lambda unit: -alone[unit])))
    # An unknown audience may be a large one, so it goes before those known to add nobody.
    order = [unit for unit, people in regained.items() if people]
    order += [unit for unit in dead if unit not in assessed]
    order += [unit for unit, people in regained.items() if not people]
    faults = _faults()
    return [
        {
            "unit": dead[unit],
            "people": round(regained[unit]) if unit in assessed else None,
            "alone": round(alone[unit]) if unit in assessed else None,
            "stale": unit in stale,
            "faults": faults[unit],
        }
        for unit in order
    ]


def _faults() -> dict[int, list[str]]:
    faults = defaultdict(list)
    for unit, kind in standing_faults().values_list("unit", "kind"):
        faults[unit].append(kind)
    return faults
