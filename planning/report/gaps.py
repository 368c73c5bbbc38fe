"""The stretches of land that are not covered and have people on them."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from gis_data.polygons import outlines
from planning.plans import Plan


@dataclass(frozen=True)
class Gap:
    shape: shapely.Polygon
    people: float
    x_m: float  # of its most peopled cell
    y_m: float

    @property
    def area_km2(self) -> float:
        return round(float(self.shape.area) / 1e6, 6)


def find_gaps(plan: Plan) -> list[Gap]:
    """The most peopled first."""
    study, grid = plan.study, plan.study.grid
    uncovered = study.inside & ~plan.covered_land
    labels, count = ndimage.label(uncovered)
    rows, columns = np.nonzero(uncovered & (study.people > 0))
    if not len(rows):
        return []
    owners, weights = labels[rows, columns], study.people[rows, columns]
    people = np.bincount(owners, weights, count + 1)
    fullest_first = np.argsort(-weights, kind="stable")
    peopled, first = np.unique(owners[fullest_first], return_index=True)
    spots = np.zeros((2, count + 1))
    spots[:, peopled] = grid.centres(rows[fullest_first[first]], columns[fullest_first[first]])

    shapes = outlines((people > 0)[labels], grid)
    numbers = labels[grid.cells(*shapely.get_coordinates(shapely.point_on_surface(shapes)).T)]
    gaps = map(Gap, shapes, people[numbers].tolist(), *spots[:, numbers].tolist())
    return sorted(gaps, key=lambda gap: -gap.people)
