"""Plain set covering, for programs that bring their own matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from planning.compiled import kernel
from planning.placement.bound import round_up
from planning.placement.exact import solve_exactly
from planning.placement.greedy import complete, trim
from planning.placement.problem import Ints, Problem
from planning.placement.solve import Clock, pricing
from planning.placement.weighting import improve_cover

MOST_ENTRIES = 5_000_000  # for HiGHS, which overruns its time limit on more


@dataclass(frozen=True)
class Cover:
    chosen: list[int]  # columns
    cost: float
    lower_bound: float
    uncovered: list[int]  # rows that no column covers
    cut_short: bool  # by the time limit


def solve_cover(covers: sparse.sparray, costs: ArrayLike, *, seconds: float = 60) -> Cover:
    """The cheapest columns that cover every row that any column covers."""
    covers, costs = sparse.csc_array(covers), np.asarray(costs, float)
    if costs.shape != covers.shape[1:] or not (np.isfinite(costs) & (costs >= 0)).all():
        raise ValueError(f"costs must be {covers.shape[1]} numbers, none of them negative")
    if not seconds > 0:
        raise ValueError("seconds must be above 0")
    clock, rows = Clock(seconds), sparse.csr_array(covers != 0)
    sizes = np.diff(rows.indptr)
    hardest_first = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    needed = _undominated(
        rows.indptr.astype(np.int64), rows.indices.astype(np.int32), hardest_first, len(costs)
    )
    problem = Problem.plain(rows[needed], costs, np.zeros(len(needed)))
    problem.must[:] = True
    uncovered = np.flatnonzero(sizes == 0).tolist()
    if not len(needed):
        return Cover([], 0, 0, uncovered, False)

    chosen = complete(problem, [])
    with pricing(problem, 0, problem.cost(chosen), clock) as prices:
        chosen = trim(problem, improve_cover(problem, chosen, clock.go_on))
        bound = max(0, round_up(prices.result().least_cost(0), costs))
    if bound < problem.cost(chosen) and problem.covers.nnz <= MOST_ENTRIES and clock.go_on():
        outcome = solve_exactly(problem, np.arange(len(costs)), chosen, clock.left_s)
        chosen, clock.ran_out = outcome.chosen, outcome.timed_out
        bound = max(bound, round_up(outcome.bound, costs))
    cost = problem.cost(chosen)
    return Cover(chosen, cost, min(bound, cost), uncovered, clock.ran_out)


@kernel
def _undominated(starts: Ints, columns: Ints, order: Ints, count: int) -> Ints:
    """A row that has all the columns of another is covered with it, and can be left out."""
    marked = np.full(count, -1)
    # The kept rows, in one linked list for each column, filed under their middle one.
    latest, earlier = np.full(count, -1), np.full(len(starts), -2)
    for row in order:
        own = columns[starts[row] : starts[row + 1]]
        marked[own] = row
        dominated = False
        for column in own:
            other = latest[column]
            while other >= 0 and not dominated:
                n = starts[other]
                while n < starts[other + 1] and marked[columns[n]] == row:
                    n += 1
                dominated, other = n == starts[other + 1], earlier[other]
        if not dominated:
            earlier[row], latest[own[len(own) // 2]] = latest[own[len(own) // 2]], row
    return np.flatnonzero(earlier != -2)
