"""From a study to its cover problem."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.grid import Mask
from gis_data.notes import Note, some
from planning.coverage.survey import times_heard
from planning.models import Model
from planning.placement.candidates import (
    cover_matrix,
    in_tile_order,
    options_at,
    upgrades_of,
)
from planning.placement.problem import Problem
from planning.placement.sites import propose_sites
from planning.sirens import Siren, Site
from planning.study import Study
from planning.work import Work

DEFAULT_CLASSES = ("electronic-medium", "electronic-large")


@dataclass(frozen=True, eq=False)
class Brief:
    problem: Problem
    options: list[Siren]  # the problem's columns
    demand: Mask  # its rows
    fixed: list[Siren]  # installed sirens that no choice touches
    people_fixed: float  # those whom they cover
    proposed: bool
    assumptions: list[str]


def brief(study: Study, work: Work) -> Brief:
    settings, goal = study.settings, study.settings.goal
    models, assumptions = list(settings.models), list[str]()
    if not models:
        models = [Model.model_validate({"class": name}) for name in DEFAULT_CLASSES]
        template = "No siren model is given; these generic classes are used: {names}."
        assumptions.append(Note.of(template, names=some(list(DEFAULT_CLASSES))))
    if not (goal.coverage or goal.budget or goal.count):
        assumptions.append(
            Note.of("No goal is given; it is to cover {share:.0%} of people.", share=goal.value)
        )

    fixed, sites = [], []
    for siren in study.sirens:
        upgrades = upgrades_of(study, siren, models) if settings.sirens.upgrade else []
        if upgrades or settings.sirens.retire:
            sites.append([siren, *upgrades])
        else:
            fixed.append(siren)
    sites += [
        [replace(s, site=replace(s.site, pinned=True))] for s in study.demands.pinned if s.cost
    ]
    fixed += [siren for siren in study.demands.pinned if not siren.cost]
    need = goal.redundancy - times_heard(study, fixed, work)
    must = np.zeros(study.grid.shape, np.bool_)
    for place in study.demands.places:
        must[study.listener_of(place)] = True
    demand = ((study.people > 0) | must) & study.listening & (need > 0)

    proposed = not settings.sites.paths or settings.sites.propose
    new = _listed(study) + (
        propose_sites(study, models, demand) if proposed and demand.any() else []
    )
    sites = in_tile_order(study, sites + [options_at(study, site, models) for site in new])
    options = [siren for site in sites for siren in site]

    covered = study.people * (need <= 0)
    people_fixed = float(covered.sum(dtype=np.float64))
    floors = np.zeros(1)
    if regions := study.demands.regions:
        everyone, already = map(study.people_by_region, (study.people, covered))
        floors = np.maximum(0, np.array([0, *(r.floor for r in regions)]) * everyone - already)
    problem = Problem(
        covers=cover_matrix(study, sites, demand, work),
        people=study.people[demand].astype(np.float64),
        need=need[demand],
        must=must[demand],
        region=study.region_numbers[demand] if regions else np.zeros(demand.sum(), np.int32),
        floors=floors,
        costs=np.array([bool(s.cost) if goal.count else s.cost for s in options], float),
        site=np.repeat(np.arange(len(sites)), [len(site) for site in sites]),
        required=np.array([site[0].existing or site[0].site.pinned for site in sites], np.bool_),
        budget=goal.budget or goal.count or math.inf,
    )
    if not problem.has_budget:
        wanted = goal.value * study.people.sum(dtype=np.float64) - people_fixed
        problem = replace(problem, wanted=max(0, float(wanted)))
    elif (
        np.minimum.reduceat(problem.costs, problem.site_starts[:-1])[problem.required].sum()
        > problem.budget
    ):
        raise InputError(f"{study.path}: the pinned sites alone go beyond the goal's {goal.kind}")
    return Brief(problem, options, demand, fixed, people_fixed, proposed, assumptions)


def _listed(study: Study) -> list[Site]:
    """A pin is the more particular wish, so it holds on excluded land too."""
    excluded = study.demands.excluded
    return [
        site
        for site in study.sites
        if site.pinned or not (excluded and shapely.intersects_xy(excluded, site.x_m, site.y_m))
    ]
