"""A plan: a set of sirens for a study, with its coverage and cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gis_data.grid import Mask, Raster
from planning.coverage.flags import TooLoud
from planning.coverage.survey import Coverage
from planning.sirens import Siren
from planning.study import Study


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    coverage: Coverage
    too_loud: tuple[TooLoud, ...] = ()
    sti: Raster | None = None  # None without a voice siren
    lower_bound: float = 0
    goal_met: bool | None = None  # None where installed sirens were only assessed
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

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
