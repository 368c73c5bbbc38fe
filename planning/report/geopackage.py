"""`plan.gpkg`: the sirens, their footprints and the gaps, for a GIS."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

from gis_data.polygons import outlines
from planning.coverage.footprint import Footprint
from planning.plans import Plan
from planning.report.summary import siren_properties


def write_geopackage(plan: Plan, path: Path) -> None:
    rows = siren_properties(plan)
    points = [shapely.Point(siren.site.x_m, siren.site.y_m) for siren in plan.sirens]
    zones = [_zone(plan, footprint) for footprint in plan.coverage.footprints]
    names = [{key: row[key] for key in ("name", "people", "radius_m")} for row in rows]
    layers = {
        "sirens": (rows, points, "Point"),
        "footprints": (names, zones, "MultiPolygon"),
        "gaps": (*_gaps(plan), "MultiPolygon"),
    }
    for name, (table, shapes, kind) in layers.items():
        frame = gpd.GeoDataFrame(table, geometry=list(shapes), crs=plan.study.grid.crs)
        # Older GDAL, which many a QGIS still has, warns about anything after version 1.3.
        frame.to_file(path, layer=name, geometry_type=kind, VERSION="1.3")


def _zone(plan: Plan, footprint: Footprint) -> shapely.Geometry:
    """A building belongs to the footprint where its nearest outdoor cell does."""
    if not footprint.covered.any():
        return shapely.MultiPolygon()
    rows, columns = (
        np.clip(nearest[footprint.window] - part.start, -1, part.stop - part.start) + 1
        for nearest, part in zip(plan.study.nearest_outdoors, footprint.window, strict=True)
    )
    filled = np.pad(footprint.covered, 1)[rows, columns]
    return shapely.multipolygons(outlines(filled, plan.study.grid.crop(footprint.window)))


def _gaps(plan: Plan) -> tuple[list[dict[str, float]], list[shapely.Geometry]]:
    """Each stretch of land that is not covered and has people on it, the most peopled first."""
    grid = plan.study.grid
    uncovered = plan.study.inside & ~plan.covered_land
    shapes = outlines(uncovered, grid)
    labels, count = ndimage.label(uncovered)
    people = np.bincount(labels.ravel(), plan.study.people.ravel(), count + 1)
    on_each = shapely.get_coordinates(shapely.point_on_surface(shapes))
    people = people[labels[grid.cells(*on_each.T)]]
    order = [n for n in np.argsort(-people, kind="stable") if people[n] > 0]
    table = [{"people": round(people[n], 1), "area_km2": shapes[n].area / 1e6} for n in order]
    return table, [shapely.MultiPolygon([shapes[n]]) for n in order]
