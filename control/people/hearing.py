"""Who would hear some units: an area's people, those next door, and those it would miss."""

from collections.abc import Callable, Collection, Sequence, Set
from dataclasses import dataclass

from control.people.greedy import Unwarned
from control.people.models import Tally, present_tallies
from control.people.table import Flags, Table, among, table_of


@dataclass(frozen=True)
class Gain:
    """What a unit adds to those before it."""

    unit: int
    people: int
    others: int


class Listeners:
    """`inside` picks the area's groups from a table."""

    def __init__(self, inside: Callable[[Table], Flags], sounding: Set[int]) -> None:
        self._parts: list[tuple[Tally, Flags, Flags]] = []
        for tally in present_tallies():
            table = table_of(tally)
            self._parts.append((tally, inside(table), table.hearing(among(tally, sounding))))

    def tallies(self, addressed: Set[int]) -> list[Tally]:
        """Those that have people in the area, or any of these units."""
        return [t for t, own, _ in self._parts if own.any() or not addressed.isdisjoint(t.units)]

    def count(self, which: Callable[[Flags, Flags], Flags]) -> int:
        """`which` takes the groups in the area, and the groups that hear."""
        return round(sum(table_of(t).people[which(*flags)].sum() for t, *flags in self._parts))

    def gains(self, *rounds: Sequence[int]) -> list[Gain]:
        """The units that would reach more of the area's people, the best of each round first."""
        units: Collection[int] = {unit for candidates in rounds for unit in candidates}
        missed = Unwarned(((t, own & ~hear) for t, own, hear in self._parts if own.any()), units)
        gains = [(u, round(n)) for each in rounds for u, n in missed.rank(each) if round(n)]
        units = {unit for unit, _ in gains}
        near = (part for part in self._parts if not units.isdisjoint(part[0].units))
        others = Unwarned(((tally, ~own & ~hear) for tally, own, hear in near), units)
        return [Gain(unit, people, round(others.take(unit))) for unit, people in gains]
