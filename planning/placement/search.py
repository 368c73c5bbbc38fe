"""Local search. Its effort is counted in moves, never in seconds, so that it repeats exactly."""

from collections.abc import Callable

import numpy as np

from planning.placement.anneal import anneal
from planning.placement.greedy import FREE, Choice, complete
from planning.placement.problem import TOLERANCE, Floats, Problem

SAMPLED_ROWS = 500  # for an average option
FIRST_MOVES = 100  # in a round, for each chosen option
LONGEST_ROUND = 4**4  # times the first
MOST_MOVES = 1_200_000
HEAT = 0.3  # of the weight that an average chosen option alone covers


def improve(
    problem: Problem,
    chosen: list[int],
    go_on: Callable[[float], bool],
    longest: int = LONGEST_ROUND,
) -> list[int]:
    """Under a budget, cover more. Otherwise try, ever harder, to meet the goal for less.

    `go_on` is told the share of the effort that is spent.
    """
    best, current, effort, spent = chosen, chosen, 1, 0
    boosts = np.ones(len(problem.floors))
    random = np.random.default_rng(0)
    while effort <= longest and spent < MOST_MOVES and go_on(spent / MOST_MOVES):
        budget = (
            problem.budget * (1 + TOLERANCE)
            if problem.has_budget
            else problem.cost(best) * (1 - 1e-7)
        )
        current = _shed(problem, current, _weights(problem, boosts), budget)
        if not current or problem.cost(current) > budget:
            break
        moves = min(FIRST_MOVES * effort * len(current), MOST_MOVES // 2)
        sample = _sample(problem, random)
        # First on a sample of the rows, for speed; then coolly on them all, to undo its chance.
        rounds = [
            (sample, moves, HEAT),
            (problem, moves * sample.covers.nnz // (8 * problem.covers.nnz + 1), HEAT / 50),
        ]
        for part, count, heat in rounds:
            heat *= np.median(_alone(Choice(part, current), part.people * boosts[part.region]))
            current = anneal(
                part,
                _weights(part, boosts),
                current,
                budget,
                count,
                heat,
                int(random.integers(2**31)),
            )
        spent += moves
        boosts = np.where(
            Choice(problem, current).poor_regions, boosts * 2, np.maximum(1, boosts / 1.15)
        )
        found = complete(problem, current)
        old, new = problem.rank(best), problem.rank(found)
        if new < old:
            best = found
        if problem.has_budget or not new[:4] < old[:4]:
            effort *= 4
        else:
            current = best
    return best


def _weights(problem: Problem, boosts: Floats) -> Floats:
    weights = problem.people * boosts[problem.region]
    # Enough to outweigh all that any one option gains elsewhere.
    compulsory = 0 if not problem.must.any() else 1 + 2 * (weights @ problem.covers).max(initial=0)
    return np.asarray(np.where(problem.must, compulsory, weights))


def _alone(choice: Choice, weights: Floats) -> Floats:
    rows = map(choice.problem.rows_of, choice.chosen)
    return np.array([weights[some[choice.short[some] == 0]].sum() for some in rows])


def _shed(problem: Problem, chosen: list[int], weights: Floats, budget: float) -> list[int]:
    """Take out the least useful options until the rest are within the budget."""
    choice = Choice(problem, chosen)
    worth = _alone(choice, weights) / np.maximum(problem.costs[choice.chosen], FREE)
    for option in np.array(choice.chosen, int)[np.argsort(worth, kind="stable")].tolist():
        if choice.cost <= budget:
            break
        start, stop = problem.site_starts[problem.site[option] :][:2]
        choice.remove(option)
        if problem.required[problem.site[option]]:
            choice.add(int(start + problem.costs[start:stop].argmin()))
    return choice.chosen


def _sample(problem: Problem, random: np.random.Generator) -> Problem:
    """Rows drawn at even steps through the people, each standing for those it steps over."""
    share = SAMPLED_ROWS * len(problem.costs) / max(1, problem.covers.nnz)
    if share > 0.5 or not problem.people.any():
        return problem
    step = problem.people.sum() / (share * len(problem.people))
    drawn = np.diff(np.floor(np.cumsum(np.append(0, problem.people)) / step + random.random()))
    rows = np.flatnonzero((drawn > 0) | problem.must)
    return problem.with_rows(rows, np.maximum(problem.people[rows], step))
