"""A plan: a set of sirens for a study, with its coverage and cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gis_data.grid import Mask, Raster
from planning.coverage.flags import TooLoud
from planning.coverage.survey import Coverage
from planning.radio.network import RadioPlan
from planning.sirens import Siren
from planning.study import Region, Study

ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Search:
    sites: int
    options: int
    proposed: bool
    cut_short: bool
    lower_bound: float
    most_people: float | None
    curve: list[tuple[float, int, float]]  # cost, sirens bought, people covered
    stages: list[list[Siren]]  # the sirens at each point of the curve
    reachable: Mask  # people whom the sites could cover


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    coverage: Coverage
    too_loud: tuple[TooLoud, ...] = ()
    sti: Raster | None = None  # None without a voice siren
    search: Search | None = None  # None where installed sirens were only assessed
    assumptions: tuple[str, ...] = ()
    radio: RadioPlan | None = None
    by_hand: bool = False  # a planner chose these sirens, and no search

    @property
    def sirens(self) -> list[Siren]:
        return [footprint.siren for footprint in self.coverage.footprints]

    @property
    def cost(self) -> float:
        return sum(siren.cost for siren in self.sirens)

    @cached_property
    def people(self) -> float:
        return float(self.study.people.sum(dtype=np.float64))

    @cached_property
    def people_covered(self) -> float:
        return self.people_in(self.coverage.covered)

    @cached_property
    def covered_land(self) -> Mask:
        """Covered cells, and buildings whose nearest outdoor cell is covered."""
        covered: Mask = self.coverage.covered[tuple(self.study.nearest_outdoors)]
        return covered & self.study.inside

    def people_in(self, cells: Mask) -> float:
        return float(self.study.people[cells].sum(dtype=np.float64))

    @property
    def lower_bound(self) -> float:
        return self.search.lower_bound if self.search else 0

    @cached_property
    def regions(self) -> list[tuple[Region, float, float, bool]]:
        """Each that has people: how many, those covered, and whether that meets its floor."""
        study, rows = self.study, []
        if study.demands.regions:
            everyone, covered = (
                study.people_by_region(people)[1:].tolist()
                for people in (study.people, study.people * self.coverage.covered)
            )
            for region, people, some in zip(study.demands.regions, everyone, covered, strict=True):
                rows.append((region, people, some, some >= region.floor * people * (1 - ROUNDING)))
        return [row for row in rows if row[1]]

    @property
    def share_met(self) -> bool:
        goal = self.study.settings.goal
        share = goal.value if goal.kind == "coverage" else 0
        return self.people_covered >= share * self.people * (1 - ROUNDING)

    @property
    def goal_met(self) -> bool | None:
        """Judged on the full grid, not by the solver."""
        if not self.search:
            return None
        places = (
            self.coverage.covered[self.study.listener_of(p)] for p in self.study.demands.places
        )
        return self.share_met and all(places) and all(met for *_, met in self.regions)
