"""A first choice of sirens: always the one that covers most new people for its cost."""

import heapq

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]


def choose(
    covers: sparse.csc_array, people: Floats, costs: Floats, wanted: float, budget: float
) -> list[int]:
    """Columns that cover `wanted` people, or as many as the budget and the sites allow."""
    cells = np.split(covers.indices, covers.indptr[1:-1])
    heard = np.zeros(len(people), np.int32)
    # A column's worth only falls, so it is counted again only when it reaches the top.
    queue = [(-np.inf, column) for column in range(len(costs))]
    chosen: list[int] = []
    covered = 0.0
    while queue and covered < wanted:
        _, column = heapq.heappop(queue)
        gain = people[cells[column]][heard[cells[column]] == 0].sum()
        if gain <= 0 or costs[column] > budget:
            continue
        if queue and -gain / costs[column] > queue[0][0]:
            heapq.heappush(queue, (-gain / costs[column], column))
            continue
        chosen.append(column)
        heard[cells[column]] += 1
        covered += gain
        budget -= costs[column]
    for column in sorted(chosen, key=lambda column: -costs[column]):
        loss = people[cells[column]][heard[cells[column]] == 1].sum()
        if loss == 0 or covered - loss >= wanted:
            chosen.remove(column)
            heard[cells[column]] -= 1
            covered -= loss
    return chosen


def least_cost(covers: sparse.csc_array, people: Floats, costs: Floats, wanted: float) -> float:
    """A lower bound: the cost if no two footprints overlapped and sirens could be split."""
    reach = np.array(
        [people[cells].sum() for cells in np.split(covers.indices, covers.indptr[1:-1])]
    )
    order = np.argsort(-reach / costs)
    return float(np.interp(wanted, np.cumsum([0, *reach[order]]), np.cumsum([0, *costs[order]])))
