"""A lower bound on cost, from a price on each row.

Any prices give a valid bound, by Lagrangian duality. Good ones, which approach the bound of the
linear relaxation, are found by the primal-dual hybrid gradient method.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planning.compiled import kernel
from planning.placement.problem import TOLERANCE, Floats, Ints, Problem

Singles = NDArray[np.float32]

BALANCE = 0.1  # between the steps of options and of prices
STEPS, STEPS_PER_CHECK = 480, 40


@dataclass(frozen=True)
class Prices:
    problem: Problem
    per_row: Floats  # what each siren heard there is paid
    usage: Floats  # of each option in the relaxation, 0 to 1

    def least_cost(self, wanted: float) -> float:
        """No choice that meets the demands and covers this many people costs less."""
        problem = self.problem
        net = problem.costs - _gather(*problem.columns, self.per_row)
        at_sites = np.minimum.reduceat(net, problem.site_starts[:-1])
        at_sites = np.where(problem.required, at_sites, np.minimum(at_sites, 0))
        owed = self.per_row * problem.need
        return float(at_sites.sum() + owed.sum() - _most_spared(problem, owed, wanted))

    def most_people(self, budget: float) -> float:
        low, high = 0.0, float(self.problem.people.sum())
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (low, middle) if self.least_cost(middle) > budget else (middle, high)
        return high


def round_up(bound: float, costs: Floats) -> float:
    """Every total is a multiple of the costs' common divisor."""
    cents = np.round(costs * 100)
    step = (
        np.gcd.reduce(cents.astype(np.int64)) / 100
        if np.allclose(cents, costs * 100, 1e-12, 0)
        else 0
    )
    return float(math.ceil(bound / step * (1 - 1e-9) - 1e-6) * step) if step else bound


def _most_spared(problem: Problem, owed: Floats, wanted: float) -> float:
    """The most that can be saved by leaving out as many people as the goal and the floors allow."""
    rows = np.flatnonzero(~problem.must)
    rows = rows[np.argsort(-owed[rows] / np.maximum(problem.people[rows], 1e-300))]
    in_regions = np.bincount(problem.region, problem.people, len(problem.floors))
    spare = in_regions - problem.floors * (1 - TOLERANCE)
    total = in_regions.sum() - wanted * (1 - TOLERANCE)
    return _spare(
        owed[rows], problem.people[rows], problem.region[rows].astype(np.int64), spare, total
    )


@kernel
def _spare(owed: Floats, people: Floats, region: Ints, spare: Floats, total: float) -> float:
    saved = 0.0
    for row in range(len(owed)):
        left_out = max(0.0, min(people[row], spare[region[row]], total))
        saved += owed[row] * (left_out / people[row] if people[row] else 1)
        spare[region[row]] -= left_out
        total -= left_out
    return saved


def find_prices(problem: Problem, wanted: float, cost: float, go_on: Callable[[], bool]) -> Prices:
    """`cost` is that of a known choice, and sets the scale."""
    need = problem.need.astype(np.float32)
    usual = problem.people.mean() or 1
    weights = np.where(problem.must, np.maximum(problem.people, usual), problem.people).astype(
        np.float32
    )
    unit = max(cost, 1e-9) / float(weights @ need)  # prices are found as multiples of this
    costs, reach = problem.costs / unit, _gather(*problem.columns, weights) + 1e-9
    in_regions = np.bincount(problem.region, problem.people, len(problem.floors))
    spare = np.append(in_regions - problem.floors, in_regions.sum() - wanted) + 1e-4 * usual
    # The most that a row is paid: one part for the goal, and one for its region's floor.
    caps = np.append(np.where(problem.floors > 0, 0.3, 0), 2.0)
    limit = np.full(len(need), np.inf, np.float32)
    primal_step = BALANCE / reach
    dual_step = (1 / (BALANCE * np.diff(problem.by_row.indptr).clip(min=1))).astype(np.float32)

    usage, price = np.zeros(len(costs)), np.full(len(need), 0.3, np.float32)
    heard, total = np.zeros_like(price), np.zeros_like(price)
    best = Prices(problem, np.zeros(len(need)), usage)
    best_bound = best.least_cost(wanted)
    for step in range(1, STEPS + 1):
        if step % 4 == 1:
            lacking = np.bincount(
                problem.region, problem.people * np.clip(1 - heard / need, 0, 1), len(in_regions)
            )
            excess = (np.append(lacking, lacking.sum()) - spare) / spare
            caps *= np.exp(0.1 * np.clip(excess, -1, 1) * (step > 20))
            limit = np.where(problem.must, np.inf, (caps[problem.region] + caps[-1]) / need).astype(
                np.float32
            )
        usage = np.clip(
            usage - primal_step * (costs - _gather(*problem.columns, price * weights)), 0, 1
        )
        before, heard = heard, _spread(*problem.columns, usage, len(need))
        price = np.clip(price + dual_step * (need - 2 * heard + before), 0, limit)
        total += price
        if step % STEPS_PER_CHECK == 0:
            mean = Prices(
                problem, (total * weights).astype(float) * (unit / STEPS_PER_CHECK), usage
            )
            total[:] = 0
            bound = mean.least_cost(wanted)
            if bound > best_bound:
                best, best_bound = mean, bound
            if not go_on():
                break
    return best


@kernel
def _gather(starts: Ints, rows: NDArray[np.uint32], per_row: Floats | Singles) -> Floats:
    totals = np.zeros(len(starts) - 1)
    for option in range(len(totals)):
        even = odd = 0.0
        start, stop = starts[option], starts[option + 1]
        for n in range(start, stop - 1, 2):
            even += per_row[rows[np.uint64(n)]]
            odd += per_row[rows[np.uint64(n + 1)]]
        totals[option] = even + odd + (per_row[rows[stop - 1]] if (stop - start) % 2 else 0)
    return totals


@kernel
def _spread(starts: Ints, rows: NDArray[np.uint32], usage: Floats, count: int) -> Singles:
    heard = np.zeros(count, np.float32)
    for option in np.flatnonzero(usage):
        share = np.float32(usage[option])
        for n in range(starts[option], starts[option + 1]):
            heard[rows[np.uint64(n)]] += share
    return heard
