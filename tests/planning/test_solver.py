import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

import planning
from planning.placement import search
from planning.placement.bound import find_prices
from planning.placement.greedy import Choice, complete
from planning.placement.problem import Problem
from planning.placement.solve import solve
from planning.placement.weighting import improve_cover
from planning.work import Work
from tests.support.covers import or_library, stores


def test_beasleys_optima_are_reached_and_proved(shared_data):
    for name, covers, costs, optimum in or_library(shared_data / "cover"):
        found = planning.solve_cover(covers, costs, seconds=300)
        assert covers[:, found.chosen].sum(axis=1).all(), name
        assert (costs[found.chosen].sum(), found.cost, found.lower_bound) == (optimum,) * 3, name


def test_spopts_stores(shared_data):
    covers, people = stores(shared_data / "cover" / "spopt_sf")
    assert planning.solve_cover(covers, np.ones(16), seconds=60).cost == 8
    problem = replace(Problem.plain(covers, np.ones(16), people), budget=4)
    found = solve(problem, 60, Work())
    assert Choice(problem, found.chosen).people == 875_247 == approx(found.most_people)


def test_a_row_that_nothing_covers_is_named_and_the_rest_are_covered():
    found = planning.solve_cover(sparse.csr_matrix([[1, 1], [0, 0], [0, 1]]), [1, 3], seconds=5)
    assert (found.chosen, found.cost, found.lower_bound, found.uncovered) == ([1], 3, 3, [1])
    assert planning.solve_cover(sparse.csr_matrix((0, 0)), [], seconds=5).chosen == []
    with pytest.raises(ValueError, match="2 numbers"):
        planning.solve_cover(sparse.csr_matrix([[1, 1]]), [1], seconds=5)


def random_problem(seed):
    """Six sites with two options each, and every kind of demand."""
    random = np.random.default_rng(seed)
    people = random.integers(1, 50, 30).astype(float)
    region = random.integers(0, 3, 30)
    problem = Problem(
        covers=sparse.csc_array(random.random((30, 12)) < 0.45),
        people=people,
        need=random.integers(1, 2 + seed % 2, 30),
        must=random.random(30) < 0.07,
        region=region,
        floors=np.bincount(region, people, 3) * [0, 0.7, 0.5],
        costs=random.integers(3, 12, 12).astype(float),
        site=np.arange(12) // 2,
        required=random.random(6) < 0.15,
    )
    return (
        replace(problem, budget=30)
        if seed % 3 == 0
        else replace(problem, wanted=0.75 * people.sum())
    )


def allowed(problem):
    """People and cost of every choice that meets the demands, by trying them all."""
    matrix = problem.covers.toarray()
    sites = [[2 * n, 2 * n + 1, *[None] * (not must)] for n, must in enumerate(problem.required)]
    for picks in itertools.product(*sites):
        chosen = [pick for pick in picks if pick is not None]
        covered = matrix[:, chosen].sum(axis=1) >= problem.need
        people, cost = problem.people * covered, problem.costs[chosen].sum()
        floors = (np.bincount(problem.region, people, 3) >= problem.floors).all()
        if (
            floors
            and covered[problem.must].all()
            and people.sum() >= problem.wanted
            and cost <= problem.budget
        ):
            yield tuple(chosen), (people.sum(), cost)


@pytest.mark.parametrize("seed", range(36))
def test_the_choice_is_the_best_of_all_and_the_bounds_hold(seed):
    problem = random_problem(seed)
    every, found = dict(allowed(problem)), solve(problem, 60, Work())
    assert problem.cost(found.chosen) <= problem.budget
    assert len(set(problem.site[found.chosen])) == len(found.chosen)
    if not every:
        assert not problem.met(found.chosen)
        return
    people, cost = every[tuple(found.chosen)]
    prices = find_prices(problem, people, cost, lambda: True)
    assert all(prices.least_cost(some) <= price + 1e-6 for some, price in every.values())
    if problem.has_budget:
        assert people == max(some for some, _ in every.values()) <= found.most_people + 1e-6
    else:
        assert found.lower_bound == cost == min(price for _, price in every.values())


def discs(side, radius, share):
    """People on a square lattice, and a disc of them about every other point."""
    points = np.argwhere(np.ones((side, side)))
    covers = np.linalg.norm(points[:, None] - points[None, ::2], axis=2) <= radius
    problem = Problem.plain(
        sparse.csc_array(covers), np.ones(covers.shape[1]), np.ones(len(points))
    )
    return replace(problem, wanted=share * len(points))


def test_the_bound_comes_near_that_of_the_linear_relaxation():
    problem = discs(25, 3.2, 0.97)
    rows, options = problem.covers.shape
    limits = sparse.block_array(
        [[-1.0 * problem.covers, sparse.eye_array(rows)], [None, -np.ones((1, rows))]]
    )
    relaxed = optimize.linprog(
        [1] * options + [0] * rows, limits, [0] * rows + [-problem.wanted], bounds=(0, 1)
    )
    bound = find_prices(problem, problem.wanted, 25, lambda: True).least_cost(problem.wanted)
    assert 0.98 * relaxed.fun <= bound <= relaxed.fun


def test_local_search_beats_greedy_and_repeats_exactly():
    problem = discs(41, 4.3, 0.97)
    first = complete(problem, [])
    better = search.improve(problem, first, lambda share: share < 0.1)
    assert problem.met(better) and len(better) < 0.92 * len(first)
    assert search.improve(problem, first, lambda share: share < 0.1) == better


def test_a_time_limit_still_gives_a_choice_and_a_bound_and_says_that_it_cut():
    problem = discs(41, 4.3, 0.97)
    found = solve(problem, 1e-6, Work())
    assert found.cut_short and problem.met(found.chosen)
    assert 0 < found.lower_bound <= len(found.chosen) < math.inf


@pytest.mark.parametrize("seed", range(5))
def test_plain_covering_by_local_search_alone_finds_the_optimum(seed):
    random = np.random.default_rng(seed)
    covers, costs = sparse.csc_array(random.random((60, 90)) < 0.1), random.integers(1, 4, 90) * 1.0
    problem = replace(Problem.plain(covers, costs, np.zeros(60)), must=np.ones(60, bool))
    best = optimize.milp(costs, integrality=1, bounds=(0, 1), constraints=(1.0 * covers, 1, np.inf))
    chosen = improve_cover(problem, list(range(90)), lambda: True)
    assert problem.heard(chosen).all() and problem.cost(chosen) == approx(best.fun)
