"""Small invented studies. Positions are metres east and north of one spot near Kyiv."""

import json

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from shapely import affinity

CRS = "EPSG:32636"
# On the zone's central meridian, where grid north is true north, and at the centre of a 10 m cell.
EAST_M, NORTH_M = 500_005, 5_590_005
MODEL = {"name": "E-1800", "level_db": 118, "at_m": 30, "frequency_hz": 500, "height_m": 15}


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


class Town:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def vector(self, name, shapes, /, crs=CRS, **columns):
        shapes = [shapely.Point(shape) if isinstance(shape, tuple) else shape for shape in shapes]
        moved = [affinity.translate(shape, EAST_M, NORTH_M) for shape in shapes]
        gpd.GeoDataFrame(columns, geometry=moved, crs=CRS).to_crs(crs).to_file(self.folder / name)
        return name

    def raster(self, name, values, half_m=1000, nodata=None):
        """`values(x, y)` at the centres of 10 m cells."""
        axis = np.arange(-half_m, half_m + 1, 10.0)
        cells = np.zeros((len(axis),) * 2) + values(axis[None, :], -axis[:, None])
        corner = rasterio.Affine(10, 0, EAST_M - half_m - 5, 0, -10, NORTH_M + half_m + 5)
        profile = {"width": len(axis), "height": len(axis), "count": 1, "dtype": "float32"}
        with rasterio.open(
            self.folder / name, "w", crs=CRS, transform=corner, nodata=nodata, **profile
        ) as file:
            file.write(cells, 1)
        return name

    def square(self, half_m):
        edge_m = half_m + 5
        return self.vector("area.gpkg", [shapely.box(-edge_m, -edge_m, edge_m, edge_m)])

    def write(self, **keys):
        keys = {"name": "Test", "model": [MODEL], **keys}
        path = self.folder / "study.toml"
        path.write_text("\n".join(f"{k} = {toml(v)}" for k, v in keys.items()), encoding="utf-8")
        return path

    def load(self, **keys):
        import planning

        return planning.load_study(self.write(**keys))

    def assess(self, **keys):
        """One siren in the middle of a 2 km square, unless the keys say otherwise."""
        import planning

        if "sirens" not in keys:
            keys["sirens"] = self.vector("sirens.gpkg", [(0, 0)])
        if "area" not in keys:
            keys["area"] = self.square(1000)
        return planning.assess(self.load(**keys))


def at(study, raster, x_m, y_m=0):
    return raster[study.grid.cells(EAST_M + x_m, NORTH_M + y_m)]


def level(plan, x_m, y_m=0):
    return float(at(plan.study, plan.coverage.level_db, x_m, y_m))
