"""A plan: a set of sirens for a study, with its coverage and cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from gis_data.grid import Mask
from planning.coverage.survey import Coverage
from planning.sirens import Siren
from planning.study import Study


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    coverage: Coverage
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
        return float(self.study.people[self.coverage.covered].sum(dtype=np.float64))

    @cached_property
    def covered_land(self) -> Mask:
        """Covered cells, and buildings whose nearest outdoor cell is covered."""
        study = self.study
        nearest = ndimage.distance_transform_edt(
            study.landscape.building_m > 0, return_distances=False, return_indices=True
        )
        return np.asarray(self.coverage.covered[tuple(nearest)] & study.inside)
