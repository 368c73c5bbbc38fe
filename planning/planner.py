"""The two things to do with a study: assess its sirens, or place new ones."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from gis_data.errors import InputError
from planning.coverage.flags import too_loud
from planning.coverage.intelligibility import sti_map
from planning.coverage.survey import survey
from planning.placement import greedy
from planning.placement.candidates import candidates
from planning.placement.sites import propose_sites
from planning.plans import Plan
from planning.sirens import Siren, unique_name
from planning.study import Study
from planning.work import Progress, Work

DEFAULT_COVERAGE = 0.95


def assess(
    study: Study, *, executor: Executor | None = None, progress: Progress | None = None
) -> Plan:
    """The coverage of the study's own sirens."""
    if not study.sirens:
        raise InputError(f"{study.path}: there are no `sirens` to assess; `uvaha plan` places some")
    return _evaluate(study, study.sirens, Work(executor, progress))


def plan(
    study: Study, *, executor: Executor | None = None, progress: Progress | None = None
) -> Plan:
    """Add sirens to the study's own until its goal is met."""
    if not study.settings.models:
        raise InputError(f"{study.path}: there is no [[model]] of siren to place")
    work, goal = Work(executor, progress), study.settings.goal
    installed = Plan(study, survey(study, study.sirens, work))
    demand = (study.people > 0) & study.listening & ~installed.coverage.covered
    sirens, covers = candidates(study, list(study.sites) or propose_sites(study), demand, work)
    people = study.people[demand].astype(np.float64)
    costs = np.array([siren.cost for siren in sirens])

    budget = goal.budget or goal.count
    share = 1 if budget else goal.coverage or DEFAULT_COVERAGE
    wanted = share * installed.people - installed.people_covered
    prices = np.ones_like(costs) if goal.count else costs
    chosen = greedy.choose(covers, people, prices, wanted, budget or math.inf)
    new = _named([sirens[column] for column in chosen], study)
    result = _evaluate(study, [*study.sirens, *new], work)
    met = bool(budget) or result.people_covered >= share * result.people * (1 - 1e-9)
    gained = min(wanted, result.people_covered - installed.people_covered)
    return replace(
        result,
        lower_bound=greedy.least_cost(covers, people, costs, gained),
        goal_met=met,
        warnings=() if met else (f"The goal of {share:.1%} is out of reach from these sites.",),
    )


def _evaluate(study: Study, sirens: Sequence[Siren], work: Work) -> Plan:
    coverage = survey(study, sirens, work)
    loud = work.map("Loudness", partial(too_loud, study), sirens, len(sirens))
    return Plan(study, coverage, tuple(filter(None, loud)), sti_map(study, sirens, work))


def _named(sirens: list[Siren], study: Study) -> list[Siren]:
    taken = {siren.name.casefold() for siren in study.sirens}
    return [
        replace(siren, name=unique_name(siren.name or f"{study.settings.name} {n:03}", taken))
        for n, siren in enumerate(sirens, start=1)
    ]
