"""The two things to do with a study: assess its sirens, or place new ones."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from gis_data.errors import InputError
from planning.coverage.flags import too_loud
from planning.coverage.intelligibility import sti_map
from planning.coverage.survey import survey
from planning.placement.brief import Brief, brief
from planning.placement.greedy import cheapen, cost_curve, trim
from planning.placement.solve import Solution, solve
from planning.plans import Plan, Search
from planning.radio.network import plan_radio
from planning.sirens import Siren, unique_name
from planning.study import Study
from planning.work import Progress, Work


def assess(
    study: Study, *, executor: Executor | None = None, progress: Progress | None = None
) -> Plan:
    """The coverage of the study's own sirens."""
    if not study.sirens:
        raise InputError(f"{study.path}: there are no `sirens` to assess; `uvaha plan` places some")
    return evaluate(study, study.sirens, Work(executor, progress))


def plan(
    study: Study, *, executor: Executor | None = None, progress: Progress | None = None
) -> Plan:
    """Add sirens to the study's own, to meet its goal at least cost."""
    work = Work(executor, progress)
    sirens, search, assumptions = choose(study, work)
    return replace(
        evaluate(study, _named(study, sirens), work), search=search, assumptions=assumptions
    )


def choose(study: Study, work: Work) -> tuple[list[Siren], Search, tuple[str, ...]]:
    """New sirens come unnamed. The cover matrix is freed on return, before maps are made."""
    task, goal = brief(study, work), study.settings.goal
    problem, costs = task.problem, np.array([option.cost for option in task.options], float)
    found = solve(problem, goal.seconds, work)
    chosen = cheapen(problem, costs, found.chosen) if goal.count else found.chosen
    if study.settings.sirens.retire:
        chosen = trim(problem, chosen, among=[n for n in chosen if not costs[n]])

    reachable = np.zeros(study.grid.shape, np.bool_)
    reachable[task.demand] = problem.reachable()
    curve = cost_curve(problem, chosen, costs)
    search = Search(
        sites=len(problem.required),
        options=len(task.options),
        proposed=task.proposed,
        cut_short=found.cut_short,
        lower_bound=_lower_bound(study, task, found),
        most_people=None if found.most_people is None else found.most_people + task.people_fixed,
        curve=[(cost, count, people + task.people_fixed) for cost, count, people in curve],
        stages=[[*task.fixed, *(task.options[n] for n in stage)] for stage in curve.values()],
        reachable=reachable,
    )
    return [*task.fixed, *(task.options[n] for n in chosen)], search, tuple(task.assumptions)


def _lower_bound(study: Study, task: Brief, found: Solution) -> float:
    """Under a count, the solver's bound is one on the number of sirens."""
    if not study.settings.goal.count:
        return found.lower_bound
    return found.lower_bound * min(
        (option.cost for option in task.options if option.cost), default=0
    )


def evaluate(study: Study, sirens: Sequence[Siren], work: Work) -> Plan:
    coverage = survey(study, sirens, work)
    here = Work(progress=work.progress)  # these two need the whole study, and little time
    loud = here.map("Loudness", partial(too_loud, study), sirens, len(sirens))
    flags, sti = tuple(filter(None, loud)), sti_map(study, sirens, here)
    return Plan(study, coverage, flags, sti, radio=plan_radio(study, sirens))


def _named(study: Study, sirens: list[Siren]) -> list[Siren]:
    """Installed sirens in their file's order, then new ones from north to south."""
    order = {siren.name: n for n, siren in enumerate(study.sirens)}
    taken = {name.casefold() for name in order}
    installed = sorted((s for s in sirens if s.existing), key=lambda s: order[s.name])
    new = sorted((s for s in sirens if not s.existing), key=lambda s: (-s.site.y_m, s.site.x_m))
    return installed + [
        replace(siren, name=unique_name(siren.name or f"{study.settings.name} {n:03}", taken))
        for n, siren in enumerate(new, start=1)
    ]
