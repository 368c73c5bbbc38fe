"""Local search for plain set covering: rows that stay uncovered grow heavier until they win."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planning.compiled import formula, kernel
from planning.placement.problem import Floats, Ints, Problem

STEPS = 5000  # between looks at the clock
PATIENCE = 12  # such runs without a better cover


class State(NamedTuple):
    starts: Ints
    rows: Ints
    row_starts: Ints
    columns: Ints
    costs: Floats
    weights: Floats
    heard: Ints
    score: Floats  # the weight that flipping a column gains or loses
    changed_at: Ints
    # Two lists, each with its length last, and the places of their members.
    chosen: Ints
    chosen_at: Ints
    open: Ints
    open_at: Ints


def improve_cover(problem: Problem, chosen: list[int], go_on: Callable[[], bool]) -> list[int]:
    covers, by_row = problem.covers, problem.by_row
    rows, columns = covers.shape
    indices = covers.indptr, covers.indices, by_row.indptr, by_row.indices
    starts, row_numbers, row_starts, column_numbers = (a.astype(np.int64) for a in indices)
    state = State(
        starts,
        row_numbers,
        row_starts,
        column_numbers,
        costs=np.maximum(problem.costs, 1e-12),
        weights=np.ones(rows),
        heard=np.zeros(rows, np.int64),
        score=np.diff(starts).astype(float),
        changed_at=np.zeros(columns, np.int64),
        chosen=np.zeros(columns + 1, np.int64),
        chosen_at=np.full(columns, -1),
        open=np.arange(rows + 1),
        open_at=np.arange(rows),
    )
    best: Ints = np.array(chosen, np.int64)
    run = idle = 0
    while idle < PATIENCE and go_on():
        found = _search(state, best, run * STEPS, STEPS)
        idle = 0 if problem.costs[found].sum() < problem.costs[best].sum() else idle + 1
        best, run = found, run + 1
    return sorted(best.tolist())


@formula
def _toggle(items: Ints, places: Ints, item: int) -> None:
    if places[item] < 0:
        items[items[-1]], places[item] = item, items[-1]
        items[-1] += 1
    else:
        items[-1] -= 1
        last = items[items[-1]]
        items[places[item]], places[last] = last, places[item]
        places[item] = -1


@formula
def _flip(s: State, column: int, step: int) -> float:
    """Add the column, or remove it. Gives the change in cost."""
    sign = 1 if s.chosen_at[column] < 0 else -1
    _toggle(s.chosen, s.chosen_at, column)
    s.changed_at[column] = step
    for n in range(s.starts[column], s.starts[column + 1]):
        row = s.rows[n]
        others = s.heard[row] - (sign < 0)
        s.heard[row] += sign
        if others == 0:
            _toggle(s.open, s.open_at, row)
        for m in range(s.row_starts[row], s.row_starts[row + 1] if others < 2 else 0):
            other = s.columns[m]
            if other != column and (others == 0 or s.chosen_at[other] >= 0):
                s.score[other] -= sign * s.weights[row]
    return float(sign * s.costs[column])


@formula
def _best(s: State, columns: Ints, start: int, stop: int, sign: int, since: int) -> int:
    """The highest signed score for its cost, and the longest unchanged among equals."""
    best, best_key = -1, (-1, 0.0, 0)
    for n in range(start, stop):
        column = columns[n]
        rested = int(s.changed_at[column] < since)
        key = rested, sign * s.score[column] / s.costs[column], -s.changed_at[column]
        if key > best_key:
            best, best_key = column, key
    return best


@kernel
def _search(s: State, best: Ints, first_step: int, steps: int) -> Ints:
    np.random.seed(first_step)
    for column in best[: len(best) * (first_step == 0)]:
        _flip(s, column, 0)
    cost, limit = s.costs[s.chosen[: s.chosen[-1]]].sum(), s.costs[best].sum() * (1 - 1e-9)
    for step in range(first_step + 3, first_step + 3 + steps):
        if s.open[-1]:
            row = s.open[np.random.randint(s.open[-1])]
            cost += _flip(
                s, _best(s, s.columns, s.row_starts[row], s.row_starts[row + 1], 1, step - 2), step
            )
        if not s.open[-1] and cost < limit:
            best, limit = s.chosen[: s.chosen[-1]].copy(), cost * (1 - 1e-9)
        while cost >= limit and s.chosen[-1]:
            cost += _flip(s, _best(s, s.chosen, 0, s.chosen[-1], -1, step), step)
        for row in s.open[: s.open[-1]]:
            s.weights[row] += 1
            for m in range(s.row_starts[row], s.row_starts[row + 1]):
                s.score[s.columns[m]] += 1
    return best
