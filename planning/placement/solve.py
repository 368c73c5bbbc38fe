"""Solving a cover problem: greedy, local search and HiGHS in turn, with a bound beside them."""

import bisect
import math
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from planning.placement import search
from planning.placement.bound import Prices, find_prices, round_up
from planning.placement.exact import solve_exactly
from planning.placement.greedy import Choice, complete, trim
from planning.placement.problem import Ints, Problem
from planning.work import Work

# What HiGHS is given of a larger problem, so that it ends by itself, and therefore repeatably.
CORE_ENTRIES, CORE_ROWS, CORE_NODES = 40_000, 1200, 50


@dataclass(frozen=True)
class Solution:
    chosen: list[int]
    lower_bound: float  # on the cost of meeting the demands and covering as many as are wanted
    most_people: float | None  # under a budget, no choice covers more
    cut_short: bool


class Clock:
    def __init__(self, seconds: float) -> None:
        self.end = time.monotonic() + seconds
        self.ran_out = False

    @property
    def left_s(self) -> float:
        return self.end - time.monotonic()

    def go_on(self) -> bool:
        self.ran_out |= self.left_s <= 0
        return not self.ran_out


@contextmanager
def pricing(problem: Problem, wanted: float, cost: float, clock: Clock) -> Iterator[Future[Prices]]:
    """Work on the bound in a second thread."""
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(find_prices, problem, wanted, cost, clock.go_on)
        except BaseException:
            clock.ran_out = True  # or Ctrl-C would wait for that thread
            raise


def solve(problem: Problem, seconds: float, work: Work) -> Solution:
    """Demands that are out of reach are lowered to what can be done."""
    clock, problem = Clock(seconds), problem.lowered_to(problem.reachable())
    chosen = complete(problem, [])
    if not chosen or not problem.covers.nnz:
        return Solution(chosen, problem.cost(chosen), 0 if problem.has_budget else None, False)
    if not problem.has_budget and not problem.met(chosen):
        # A site's options exclude each other, so not all that is in reach can be had at once.
        problem = problem.lowered_to(problem.heard(chosen) >= problem.need)

    def go_on(share: float) -> bool:
        work.report("Choosing", int(99 * share), 100)
        return clock.go_on()

    everything = np.arange(len(problem.costs))
    small = _fits(problem, everything)
    wanted = Choice(problem, chosen).people if problem.has_budget else problem.wanted
    with pricing(problem, wanted, problem.cost(chosen), clock) as coming:
        chosen = search.improve(problem, chosen, go_on, 16 if small else search.LONGEST_ROUND)
        prices = coming.result()
    if not problem.met(chosen):  # the budget cannot meet the demands
        problem = problem.lowered_to(problem.heard(chosen) >= problem.need)
        prices = Prices(problem, prices.per_row, prices.usage)

    least = 0 if problem.has_budget else round_up(prices.least_cost(wanted), problem.costs)
    most = prices.most_people(problem.budget) if problem.has_budget else math.inf
    options = everything if small else _core(problem, chosen, prices)
    if least < problem.cost(chosen) and len(options) > len(chosen) and clock.go_on():
        nodes = CORE_NODES * (10 if small else 1)
        outcome = solve_exactly(problem, options, chosen, clock.left_s, nodes)
        chosen, clock.ran_out = trim(problem, outcome.chosen), outcome.timed_out
        if small and problem.has_budget:
            most = min(most, outcome.bound)
        elif small:
            least = max(least, round_up(outcome.bound, problem.costs))
    if problem.has_budget:
        people = Choice(problem, chosen).people
        least, most = round_up(prices.least_cost(people), problem.costs), max(most, people)
    work.report("Choosing", 100, 100)
    least = min(max(least, 0), problem.cost(chosen))  # rounding may leave it a hair above
    return Solution(chosen, least, most if problem.has_budget else None, clock.ran_out)


def _fits(problem: Problem, options: Ints) -> bool:
    first = np.unique(problem.patterns(options), return_index=True)[1]
    return len(first) <= CORE_ROWS and problem.by_row[first][:, options].nnz <= CORE_ENTRIES


def _core(problem: Problem, chosen: list[int], prices: Prices) -> Ints:
    """The chosen options, and as many as fit of those that the relaxation uses most."""
    others = np.setdiff1d(np.flatnonzero(prices.usage), chosen)
    others = others[np.argsort(-prices.usage[others], kind="stable")]

    def with_others(count: int) -> Ints:
        return np.union1d(chosen, others[:count]).astype(np.intp)

    counts = range(1, min(len(others), 4 * len(chosen) + 50) + 1)
    return with_others(
        bisect.bisect(counts, False, key=lambda n: not _fits(problem, with_others(n)))
    )
