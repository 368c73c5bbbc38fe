"""What a plan achieves against its brief, in what order to build it, and how it bears failures."""

import heapq
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gis_data.blocks import busiest
from gis_data.notes import Note, some
from planning.plans import Plan

Row = dict[str, Any]

DEAD_SHARES = (0.02, 0.2)  # on test day: a well-kept network, and a neglected one
GROUPS, GROUP_M = 15, 250
NOISY_DB = 10  # where noise raises the need by this much over the least, it takes the blame


@dataclass(frozen=True)
class Role:
    sole_people: float
    build_order: int | None
    people_added: float | None


def roles(plan: Plan) -> list[Role]:
    """For each siren. The order of building always takes the one that warns most new people."""
    footprints, people = plan.coverage.footprints, plan.study.people
    warned = plan.coverage.count(lambda siren: not siren.cost) > 0

    def adds(n: int) -> float:
        window, covered = footprints[n].window, footprints[n].covered
        return float(people[window][covered & ~warned[window]].sum(dtype=np.float64))

    queue = [(-math.inf, n) for n, footprint in enumerate(footprints) if footprint.siren.cost]
    steps: dict[int, tuple[int, float]] = {}
    while queue:
        _, n = heapq.heappop(queue)
        added = adds(n)
        if queue and -added > queue[0][0]:
            heapq.heappush(queue, (-added, n))
            continue
        warned[footprints[n].window] |= footprints[n].covered
        steps[n] = len(steps) + 1, round(added, 1)
    heard = plan.coverage.count()
    sole = (
        people[f.window][f.covered & (heard[f.window] == 1)].sum(dtype=float) for f in footprints
    )
    return [
        Role(round(float(count), 1), *steps.get(n, (None, None))) for n, count in enumerate(sole)
    ]


def resilience(plan: Plan) -> Row:
    """People who still hear at least one siren. Sirens fail at random, each by itself."""
    powered = plan.coverage.count(lambda siren: siren.model.battery or siren.site.backed_up)
    peopled = plan.study.people > 0
    by_count = np.bincount(plan.coverage.count()[peopled], plan.study.people[peopled])
    dead = [
        {
            "share": share,
            "people": round(float(by_count @ (1 - share ** np.arange(len(by_count)))), 1),
        }
        for share in DEAD_SHARES
    ]
    return {"blackout_people": round(plan.people_in(powered > 0), 1), "dead": dead}


def left_out(plan: Plan) -> list[Row]:
    """The largest groups of people who are not covered, each with the reason."""
    study, grid = plan.study, plan.study.grid
    missed = (study.people > 0) & ~plan.coverage.covered
    beyond = missed & study.surveyed & ~(plan.search.reachable if plan.search else missed)
    noisy = (
        study.needed_db
        >= max(study.settings.criteria.min_db, float(study.needed_db.min())) + NOISY_DB
    )
    reasons = {
        "no_site": beyond & ~noisy,
        "noise": beyond & noisy,
        "no_terrain": missed & ~study.surveyed,
        "goal": missed & study.surveyed & ~beyond,
    }
    rows = []
    for reason, cells in reasons.items():
        reach = max(1, round(GROUP_M / grid.cell_m))
        for row, column, people in (
            busiest(study.people * cells, reach, GROUPS) if cells.any() else ()
        ):
            lon, lat = grid.degrees(*map(float, grid.centres(row, column)))
            rows.append({"lon": lon, "lat": lat, "people": round(people, 1), "reason": reason})
    return sorted(rows, key=lambda row: -row["people"])


def places(plan: Plan) -> list[Row]:
    study, rows = plan.study, []
    for place in study.demands.places:
        lon, lat = study.grid.degrees(place.x_m, place.y_m)
        covered = bool(plan.coverage.covered[study.listener_of(place)])
        rows.append({"name": place.name, "lon": lon, "lat": lat, "covered": covered})
    return rows


def regions(plan: Plan) -> list[Row]:
    return [
        {
            "name": r.name,
            "people": round(people, 1),
            "people_covered": round(covered, 1),
            "floor": r.floor,
            "met": met,
        }
        for r, people, covered, met in plan.regions
    ]


def search(plan: Plan) -> Row | None:
    if (found := plan.search) is None:
        return None
    return {
        "sites": found.sites,
        "options": found.options,
        "proposed": found.proposed,
        "seconds": plan.study.settings.goal.seconds,
        "cut_short": found.cut_short,
        "gap": round(plan.cost / found.lower_bound - 1, 4) if found.lower_bound else None,
        "people_upper_bound": found.most_people and round(found.most_people, 1),
    }


def warnings(plan: Plan, missed: list[Row]) -> list[str]:
    found: list[str] = []
    goal, study = plan.study.settings.goal, plan.study
    if plan.search and plan.search.cut_short:
        template = (
            "The time limit of {seconds:g} s cut the search short, so another run may differ."
        )
        found.append(Note.of(template, seconds=goal.seconds))
    if plan.search and not plan.share_met:
        first = next((row for row in missed if row["reason"] != "goal"), missed[0])
        found.append(
            Note.of(
                "The goal of {share:.1%} is out of reach: {people:,.0f} people are left out, "
                "most of them near {lat:.5f}, {lon:.5f}.",
                share=goal.value,
                people=plan.people - plan.people_covered,
                lat=first["lat"],
                lon=first["lon"],
            )
        )
    if plan.search and goal.budget and missed and not plan.cost:
        found.append(Note.of("The budget buys no siren that would cover more people."))
    if names := [
        p.name for p in study.demands.places if not plan.coverage.covered[study.listener_of(p)]
    ]:
        found.append(Note.of("These places are not covered: {names}.", names=some(names)))
    if names := [region.name for region, *_, met in plan.regions if not met]:
        found.append(Note.of("These regions are below their floor: {names}.", names=some(names)))
    return found
