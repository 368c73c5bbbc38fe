"""The cover problem as a mixed-integer program, for HiGHS."""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from planning.placement.problem import TOLERANCE, Ints, Problem


@dataclass(frozen=True)
class Outcome:
    chosen: list[int]
    bound: float  # on cost, or under a budget on people; it holds over the given options only
    timed_out: bool


def solve_exactly(
    problem: Problem, options: Ints, start: list[int], seconds: float, nodes: int | None = None
) -> Outcome:
    """Choose among these options, which include those of `start`."""
    pattern = problem.patterns(options)
    first = np.unique(pattern, return_index=True)[1]
    merged = problem.with_rows(first, np.asarray(np.bincount(pattern, problem.people), float))
    optional = np.flatnonzero(~merged.must & (merged.people > 0))
    highs = highspy.Highs()
    highs.silent()
    limits = {"time_limit": max(seconds, 0.01), "mip_rel_gap": 0, "threads": 1}
    for name, value in (limits | ({"mip_max_nodes": nodes} if nodes else {})).items():
        highs.setOptionValue(name, value)
    highs.passModel(_program(merged, options, optional))
    guess = highspy.HighsSolution()
    guess.col_value = [*np.isin(options, start), *(merged.heard(start) >= merged.need)[optional]]
    highs.setSolution(guess)
    highs.run()

    status, found = highs.getModelStatus(), highs.getSolution()
    chosen = (
        options[np.array(found.col_value[: len(options)]) > 0.5].tolist()
        if found.value_valid
        else start
    )
    bound = highs.getInfo().mip_dual_bound
    sound = found.value_valid and math.isfinite(bound)
    return Outcome(
        min(chosen, start, key=problem.rank),
        (-bound if sound else math.inf) if problem.has_budget else (bound if sound else 0),
        status == highspy.HighsModelStatus.kTimeLimit,
    )


def _program(problem: Problem, options: Ints, optional: Ints) -> highspy.HighsLp:
    """A variable for each option, then one for each row that may be left out: is it covered?"""
    count, each = len(optional), np.arange(len(optional))
    people, costs = problem.people[optional], problem.costs[options]
    certain = problem.by_region(problem.must)
    needs = sparse.coo_array(
        (-problem.need[optional], (optional, each)), (len(problem.need), count)
    )
    regions = sparse.coo_array((people, (problem.region[optional], each)), (len(certain), count))
    sites, site = np.unique(problem.site[options], return_inverse=True)
    at_site = sparse.coo_array((np.ones(len(options)), (site, np.arange(len(options)))))
    wanted = 0 if problem.has_budget else problem.wanted * (1 - TOLERANCE / 2)
    blocks = [
        ([problem.covers[:, options], needs], problem.need * problem.must, np.inf),
        ([None, regions], problem.floors * (1 - TOLERANCE / 2) - certain, np.inf),
        ([None, sparse.coo_array(people[None])], wanted - certain.sum(), np.inf),
        ([at_site, None], problem.required[sites], 1),
        ([sparse.coo_array(costs[None]), None], 0, problem.budget * (1 + TOLERANCE)),
    ]
    matrix = sparse.block_array([row for row, _, _ in blocks], format="csc", dtype=float)
    heights = [next(part.shape[0] for part in row if part is not None) for row, _, _ in blocks]

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.row_lower_, program.row_upper_ = (
        np.concatenate(
            [np.full(h, block[side], float) for h, block in zip(heights, blocks, strict=True)]
        )
        for side in (1, 2)
    )
    program.col_lower_, program.col_upper_ = np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
    program.col_cost_ = (
        np.append(0 * costs, -people) if problem.has_budget else np.append(costs, 0 * people)
    )
    program.offset_ = -certain.sum() if problem.has_budget else 0
    # A row that needs one siren is covered wholly or not at all without being told so.
    whole = [True] * len(options) + (problem.need[optional] > 1).tolist()
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    program.integrality_ = [kinds[is_whole] for is_whole in whole]
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    return program
