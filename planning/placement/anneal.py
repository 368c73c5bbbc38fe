"""Simulated annealing: the most weight that a budget can cover."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.compiled import formula, kernel
from planning.placement.problem import Bools, Floats, Ints, Problem

TRIES = 6  # options weighed for each one added
MOST_ADDED = 4
FIRST_SHARE = 0.3  # of a row's weight, for each siren before the one that completes it


class Tables(NamedTuple):
    starts: Ints
    rows: NDArray[np.uint32]
    row_starts: Ints
    options: Ints
    costs: Floats
    site: Ints
    site_starts: Ints
    required: Bools
    weights: NDArray[np.float32]
    short: Ints  # how many more each row needs
    worth: NDArray[np.float32]  # what one more would gain there
    holder: Ints  # each site's place in the list of chosen options, or -1


def anneal(
    problem: Problem,
    weights: Floats,
    chosen: list[int],
    budget: float,
    moves: int,
    heat: float,
    seed: int,
) -> list[int]:
    """`heat` is the loss that a move may first bring, and it falls to a thirtieth of that."""
    by_row = problem.by_row
    tables = Tables(
        *problem.columns,
        by_row.indptr.astype(np.int64),
        by_row.indices.astype(np.int32, copy=False),
        problem.costs,
        problem.site.astype(np.int64),
        problem.site_starts,
        problem.required,
        weights.astype(np.float32),
        problem.need.astype(np.int16),
        (weights * np.where(problem.need > 1, FIRST_SHARE, 1)).astype(np.float32),
        np.full(len(problem.required), -1),
    )
    start = np.array(chosen, np.int64)
    return sorted(_anneal(tables, start, float(budget), int(moves), float(heat), seed).tolist())


@formula
def _gain(t: Tables, option: int) -> float:
    even = odd = np.float32(0)
    start, stop = t.starts[option], t.starts[option + 1]
    for n in range(start, stop - 1, 2):
        even += t.worth[t.rows[np.uint64(n)]]
        odd += t.worth[t.rows[np.uint64(n + 1)]]
    return float(even + odd + (t.worth[t.rows[stop - 1]] if (stop - start) % 2 else 0))


@formula
def _flip(t: Tables, chosen: Ints, count: int, option: int) -> tuple[int, float, float]:
    """Add the option, or remove it. Gives the new count, and the changes in value and cost."""
    place = t.holder[t.site[option]]
    sign = 1 if place < 0 else -1
    if place < 0:
        chosen[count], t.holder[t.site[option]] = option, count
    else:
        chosen[place] = chosen[count - 1]
        t.holder[t.site[chosen[place]]] = place
        t.holder[t.site[option]] = -1
    change = 0.0
    for n in range(t.starts[option], t.starts[option + 1]):
        row = t.rows[np.uint64(n)]
        short = t.short[row] - sign
        worth = t.weights[row] * np.float32((short == 1) + FIRST_SHARE * (short > 1))
        change += t.worth[row] if sign > 0 else -worth
        t.short[row], t.worth[row] = short, worth
    return count + sign, change, sign * t.costs[option]


@formula
def _pick(start: int, stop: int) -> int:
    return start + int(np.random.random() * (stop - start))


@formula
def _neighbour(t: Tables, option: int) -> int:
    """An option that covers a row of this one, or any row if it is -1; rather a row still short."""
    row = 0
    for _ in range(8):
        near = option >= 0 and t.starts[option] < t.starts[option + 1]
        row = (
            int(t.rows[_pick(t.starts[option], t.starts[option + 1])])
            if near
            else _pick(0, len(t.short))
        )
        if t.short[row] > 0:
            break
    if t.row_starts[row] == t.row_starts[row + 1]:
        return _pick(0, len(t.costs))
    return int(t.options[_pick(t.row_starts[row], t.row_starts[row + 1])])


@formula
def _best_of_few(t: Tables, near: int, site: int, room: float, by_cost: bool) -> int:
    """An affordable option at this site, or else near that option; -1 if none turns up."""
    best, best_score = -1, -1.0 if site >= 0 else 0.0
    for _ in range(TRIES):
        option = (
            _pick(t.site_starts[site], t.site_starts[site + 1])
            if site >= 0
            else _neighbour(t, near)
        )
        if option != near and t.holder[t.site[option]] < 0 and t.costs[option] <= room:
            score = _gain(t, option) / (t.costs[option] + 1e-12 if by_cost else 1)
            if score > best_score:
                best, best_score = option, score
    return best


@kernel
def _anneal(t: Tables, start: Ints, budget: float, moves: int, heat: float, seed: int) -> Ints:
    """Each move takes out one or two options and spends what that frees."""
    np.random.seed(seed)
    chosen, flipped = np.zeros(len(t.required), np.int64), np.zeros(2 + MOST_ADDED, np.int64)
    count, value, cost = 0, 0.0, 0.0
    for option in start:
        count, change, price = _flip(t, chosen, count, option)
        value, cost = value + change, cost + price
    cheapest, best, best_value = t.costs.min(), start.copy(), value
    for move in range(moves):
        if not count:
            break
        before, flips, site = value, 0, -1
        near = option = chosen[_pick(0, count)]
        far, by_cost = np.random.random() < 0.15, np.random.random() < 0.5
        second = chosen[_pick(0, count)] if np.random.random() < 0.05 else -1
        for _ in range(4 if second < 0 and np.random.random() < 0.3 else 0):
            place = t.holder[t.site[_neighbour(t, near)]]
            second = chosen[place] if place >= 0 and chosen[place] != near else second
        for taken in (near, second):
            if taken >= 0 and (not flips or not (taken == near or t.required[t.site[taken]])):
                count, change, price = _flip(t, chosen, count, taken)
                value, cost, flipped[flips], flips = value + change, cost + price, taken, flips + 1
        site = t.site[near] if t.required[t.site[near]] else -1
        least = before + heat * (1 / 30) ** (move / moves) * math.log(1 - np.random.random())
        for _ in range(MOST_ADDED):
            if cost + cheapest > budget:
                break
            option = _best_of_few(
                t, -1 if far else flipped[_pick(0, flips)], site, budget - cost, by_cost
            )
            if option < 0:
                break
            # Most moves fail, and this finds out before the costly change.
            last = cost + t.costs[option] + cheapest > budget
            if last and value + _gain(t, option) < least:
                break
            count, change, price = _flip(t, chosen, count, option)
            value, cost, flipped[flips], flips = value + change, cost + price, option, flips + 1
            site = -1
        if value < least or site >= 0:
            for n in range(flips - 1, -1, -1):
                count, _, price = _flip(t, chosen, count, flipped[n])
                cost += price
            value = before
        elif value > best_value:
            best, best_value = chosen[:count].copy(), value
    return best
