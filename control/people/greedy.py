"""Ranking units by the people that each adds to those before it."""

import heapq
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from control.people.models import Tally
from control.people.table import Flags, Floats, Indices, among, table_of


class Unwarned:
    """Groups who hear nothing yet, and the candidate units that they would hear."""

    def __init__(self, wanted: Iterable[tuple[Tally, Flags]], candidates: Collection[int]) -> None:
        people: list[Floats] = [np.empty(0)]
        units, groups, count = [np.empty(0, int)], [np.empty(0, int)], 0
        for tally, unwarned in wanted:
            table = table_of(tally)
            pairs = among(tally, candidates)[table.heard_unit] & unwarned[table.heard_by]
            units.append(np.array(tally.units, int)[table.heard_unit[pairs]])
            groups.append(table.heard_by[pairs] + count)
            people.append(table.people)
            count += len(table.people)
        self._left = np.concatenate(people)
        order = np.argsort(unit := np.concatenate(units), kind="stable")
        keys, starts = np.unique(unit[order], return_index=True)
        heard = np.split(np.concatenate(groups)[order], starts)[1:]
        self._groups: dict[int, Indices] = dict(zip(keys.tolist(), heard, strict=True))

    def gain(self, unit: int) -> float:
        return float(self._left[self._groups[unit]].sum()) if unit in self._groups else 0

    def take(self, unit: int) -> float:
        """The people that it adds, who are then unwarned no more."""
        gain = self.gain(unit)
        if gain:
            self._left[self._groups[unit]] = 0
        return gain

    def rank(self, units: Sequence[int]) -> list[tuple[int, float]]:
        """Take each in turn, the greatest gain first; equals keep their order."""
        heap = [(-self.gain(unit), place, unit) for place, unit in enumerate(units)]
        heapq.heapify(heap)
        ranked = []
        # A gain can only shrink, so one that has not is still the greatest.
        while heap:
            known, place, unit = heapq.heappop(heap)
            if (gain := self.gain(unit)) < -known:
                heapq.heappush(heap, (-gain, place, unit))
            else:
                ranked.append((unit, self.take(unit)))
        return ranked
