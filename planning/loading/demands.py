"""What a plan must do besides its goal: places to cover, floors to reach, land to keep off."""

import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.layer import Shapes
from planning.loading.layers import Layers
from planning.study import Demands, Place, Region
from planning.study_file import StudyFile

KEEP_OFF_M = 50  # around what is excluded as a point or a line


def load_demands(settings: StudyFile, layers: Layers, area: shapely.Geometry) -> Demands:
    places, regions, excluded = [], [], None
    if layer := layers.get("places"):
        for name, row, (x_m, y_m) in zip(
            layer.labels, layer.rows, layer.points.tolist(), strict=True
        ):
            if not shapely.intersects_xy(area, x_m, y_m):
                raise InputError(
                    f"{row}: this place must be covered, but is outside the study's area"
                )
            places.append(Place(name, x_m, y_m))
    if layer := layers.get("regions"):
        floors = np.nan_to_num(layer.numbers(None, ("floor",), 0, 1), nan=settings.regions.floor)
        for n in np.flatnonzero(shapely.area(layer.shapes) == 0)[:1]:
            raise InputError(f"{layer.rows[n]}: a region must be a polygon")
        regions = list(map(Region, layer.labels, layer.shapes, floors.tolist()))
    if layer := layers.get("exclude"):
        shapes: Shapes = shapely.buffer(
            layer.shapes, KEEP_OFF_M * (shapely.area(layer.shapes) == 0)
        )
        excluded = shapely.union_all(shapes)
    return Demands(tuple(places), tuple(regions), excluded)
