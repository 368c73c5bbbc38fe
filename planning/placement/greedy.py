"""Building a choice up, and cutting it down, one option at a time."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from planning.placement.problem import TOLERANCE, Floats, Problem

FREE = 1e-12  # stands in for a cost of nothing, as a divisor


class Choice:
    """Chosen options, with the people they cover in each region."""

    def __init__(self, problem: Problem, chosen: list[int]) -> None:
        self.problem = problem
        self.options = {int(problem.site[option]): option for option in chosen}
        self.short = problem.need - problem.heard(chosen)
        self.in_regions = problem.by_region(self.short <= 0)
        self.missing = int((problem.must & (self.short > 0)).sum())
        self.cost = problem.cost(chosen)

    @property
    def chosen(self) -> list[int]:
        return sorted(self.options.values())

    @property
    def people(self) -> float:
        return float(self.in_regions.sum())

    @property
    def poor_regions(self) -> np.typing.NDArray[np.bool_]:
        return self.in_regions < self.problem.floors * (1 - TOLERANCE)

    def add(self, option: int) -> None:
        """In place of any other at its site."""
        site = int(self.problem.site[option])
        if site in self.options:
            self.remove(self.options[site])
        self.options[site] = option
        self._change(option, 1)

    def remove(self, option: int) -> None:
        del self.options[int(self.problem.site[option])]
        self._change(option, -1)

    def _change(self, option: int, sign: int) -> None:
        problem, rows = self.problem, self.problem.rows_of(option)
        turned = rows[self.short[rows] == (sign > 0)]
        self.short[rows] -= sign
        self.in_regions += sign * np.bincount(
            problem.region[turned], problem.people[turned], len(problem.floors)
        )
        self.missing -= sign * int(problem.must[turned].sum())
        self.cost += sign * problem.costs[option]

    def best_first(self, weights: Floats, among: list[int] | None = None) -> Iterator[int]:
        """Add, and yield, the option that gains most weight for its cost, while any is affordable.

        The caller may lower weights between steps.
        """
        problem = self.problem
        # An option's worth only falls, so it is counted again only when it reaches the top.
        queue = [
            (-np.inf, option) for option in (range(len(problem.costs)) if among is None else among)
        ]
        while queue:
            _, option = heapq.heappop(queue)
            rows = problem.rows_of(option)
            gain, cost = weights[rows[self.short[rows] > 0]].sum(), problem.costs[option]
            if gain > 0 and (present := self.options.get(int(problem.site[option]))) is not None:
                lost = np.setdiff1d(problem.rows_of(present), rows, assume_unique=True)
                rows = np.setdiff1d(rows, problem.rows_of(present), assume_unique=True)
                gain = weights[rows[self.short[rows] > 0]].sum()
                gain *= not (self.short[lost] >= 0).any()  # it may replace only what it contains
                cost -= problem.costs[present]
            if gain <= 0 or self.cost + cost > problem.budget * (1 + TOLERANCE):
                continue
            if queue and -gain / max(cost, FREE) > queue[0][0]:
                heapq.heappush(queue, (-gain / max(cost, FREE), option))
                continue
            self.add(option)
            yield option


def complete(problem: Problem, chosen: list[int]) -> list[int]:
    """Add options for the compulsory rows, then for the floors, then for the goal."""
    choice = Choice(problem, chosen)
    for site in np.flatnonzero(problem.required):
        if site not in choice.options:
            start, stop = problem.site_starts[site : site + 2]
            choice.add(int(start + problem.costs[start:stop].argmin()))
    if choice.missing:
        # People count for a little, to settle ties.
        people = problem.people / (1 + problem.people.sum())
        for _ in choice.best_first(problem.must + 1e-3 * people):
            if not choice.missing:
                break
    poor = choice.poor_regions
    if poor.any():
        weights = problem.people * poor[problem.region]
        for _ in choice.best_first(weights):
            if (poor != choice.poor_regions).any():
                poor = choice.poor_regions
                weights *= poor[problem.region]
    wanted = np.inf if problem.has_budget else problem.wanted * (1 - TOLERANCE)
    steps = choice.best_first(problem.people)
    while choice.people < wanted and next(steps, None) is not None:
        pass
    return trim(problem, choice.chosen)


def trim(problem: Problem, chosen: list[int], among: list[int] | None = None) -> list[int]:
    """Drop what the goal can do without, or take a cheaper option at the same site.

    Options that cost nothing stay, unless they are named in `among`.
    """
    choice = Choice(problem, chosen)
    floors = np.minimum(problem.floors, choice.in_regions) * (1 - TOLERANCE)
    wanted = choice.people if problem.has_budget else min(problem.wanted, choice.people)
    missing = choice.missing

    def enough() -> bool:
        held = choice.missing <= missing and (choice.in_regions >= floors).all()
        return bool(held and choice.people >= wanted * (1 - TOLERANCE))

    def worth(option: int) -> float:
        rows = problem.rows_of(option)
        return float(
            problem.people[rows[choice.short[rows] == 0]].sum() / max(problem.costs[option], FREE)
        )

    tried = [option for option in chosen if problem.costs[option]] if among is None else among
    for option in sorted(tried, key=worth):
        site = problem.site[option]
        choice.remove(option)
        if enough() and (among or not problem.required[site]):
            continue
        others = range(*problem.site_starts[site : site + 2])
        cheaper = [other for other in others if problem.costs[other] < problem.costs[option]]
        for other in [*sorted(cheaper, key=lambda other: problem.costs[other]), option]:
            choice.add(other)
            if enough():
                break
    return choice.chosen


def cheapen(problem: Problem, costs: Floats, chosen: list[int]) -> list[int]:
    """Where sirens were counted and not priced, take a cheaper one wherever it loses nobody."""
    return trim(replace(problem, costs=costs), chosen)


def cost_curve(
    problem: Problem, chosen: list[int], costs: Floats
) -> dict[tuple[float, int, float], list[int]]:
    """The options at each cost, count of sirens bought and of people covered: through the chosen
    ones best first, and beyond."""
    free = replace(problem, costs=costs, budget=np.inf)
    choice = Choice(free, [option for option in chosen if not costs[option]])

    def point() -> tuple[tuple[float, int, float], list[int]]:
        options = list(choice.chosen)
        return (free.cost(options), int(np.count_nonzero(costs[options])), choice.people), options

    curve = [point()]
    curve += [point() for _ in choice.best_first(problem.people, chosen)]
    for option in chosen:  # those that add nobody, such as a pinned one
        choice.add(option)
    curve.append(point())
    beyond = islice(choice.best_first(problem.people), len(chosen) // 2 + 5)
    return dict(curve + [point() for _ in beyond])
