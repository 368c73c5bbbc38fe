"""An invented town, as the files a planner would have. Only its terrain is real."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from matplotlib import cbook
from numpy.typing import NDArray
from shapely import affinity

from gis_data.formats import WGS84
from gis_data.grid import Grid, utm_crs
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS
from gis_data.raster import write_raster
from gis_data.terrain import read_terrain

CENTRE = (-84.200, 36.607)  # a valley in the terrain sample that matplotlib ships
CRS = utm_crs(*CENTRE)
BLOCK_M = 90
VALLEY_DEGREES = 32
STEEPEST_STREET = 0.16
# Code: name, metres along and across the valley, and how far the houses spread.
DISTRICTS = {
    "centre": ("Centre", 0, 0, 1000),
    "east": ("East End", 1700, 150, 700),
    "west": ("Mill Quarter", -1500, -100, 600),
    "south": ("South Heights", 400, -1450, 550),
}

STUDY = """\
# An invented town on real terrain (USGS elevations, from matplotlib's sample data).
name = "Demo Valley"
cell_m = 10
range_m = 2000
area = "boundary.geojson"
terrain = "terrain.tif"
buildings = { path = "buildings.gpkg", height = "height" }
population = { total = 24000 }
noise = { path = "noise.csv", level = "level_db", default_db = 52 }

[goal]
coverage = 0.97

[radio]
sf = 9

[[model]]
name = "E-600"
level_db = 109
at_m = 30
frequency_hz = 500
height_m = 12
cost = 9000

[[model]]
name = "E-1200"
level_db = 115
at_m = 30
frequency_hz = 500
height_m = 15
cost = 14000
"""


def build_town(folder: Path) -> tuple[Path, Path]:
    """Write the town's files, and return those of its study and of its regions."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1)
    discs = [shapely.Point(x, y).buffer(size + 450) for _, x, y, size in DISTRICTS.values()]
    boundary = shapely.union_all(discs).buffer(300).buffer(-300)
    _on_map([boundary]).to_crs(WGS84).to_file(folder / "boundary.geojson")
    _write_terrain(folder / "terrain.tif")

    buildings = _buildings(random)
    grid = Grid.covering(tuple(buildings.total_bounds), 30, CRS)
    elevation_m = read_terrain([folder / "terrain.tif"], grid, NO_OPTIONS, Notes())
    slope = np.hypot(*np.gradient(elevation_m, grid.cell_m))
    level = slope[grid.cells(buildings.centroid.x, buildings.centroid.y)] < STEEPEST_STREET
    buildings[level].to_file(folder / "buildings.gpkg")

    along_m = np.arange(-1500, 2000, 250)
    readings = _on_map(shapely.points(along_m, along_m * 0.05)).to_crs(WGS84)
    readings = readings.assign(lat=readings.geometry.y, lon=readings.geometry.x)
    readings["level_db"] = np.round(63 - abs(along_m) / 250 + random.normal(0, 1, len(along_m)), 1)
    readings.drop(columns="geometry").to_csv(folder / "noise.csv", index=False)

    _regions(boundary).to_crs(WGS84).to_file(folder / "regions.geojson")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return folder / "study.toml", folder / "regions.geojson"


def _on_map(shapes: list[shapely.Geometry] | NDArray[np.object_]) -> gpd.GeoDataFrame:
    centre = gpd.GeoSeries([shapely.Point(CENTRE)], crs=WGS84).to_crs(CRS)[0]
    turned = [affinity.rotate(shape, VALLEY_DEGREES, origin=(0, 0)) for shape in shapes]
    return gpd.GeoDataFrame(geometry=gpd.GeoSeries(turned).translate(centre.x, centre.y), crs=CRS)


def _write_terrain(path: Path) -> None:
    with np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as sample:
        elevation, step = sample["elevation"], float(sample["dx"])
        # The sample's "ymin" is its northern edge.
        grid = Grid(
            pyproj.CRS(WGS84), float(sample["xmin"]), float(sample["ymin"]), step, elevation.shape
        )
    write_raster(path, elevation.astype(np.float32), grid, "elevation, m")


def _buildings(random: np.random.Generator) -> gpd.GeoDataFrame:
    """Four plots to a block, built more often and higher towards a district's middle."""
    streets_m = np.arange(-2700, 2700, BLOCK_M)
    plots_m = np.add.outer(streets_m, [27, 63]).ravel()
    x, y = (axis.ravel() for axis in np.meshgrid(plots_m, plots_m))
    reach = np.min([np.hypot(x - a, y - b) / size for _, a, b, size in DISTRICTS.values()], axis=0)
    built = random.random(len(x)) < 1.9 - 1.4 * reach
    x, y = x[built], y[built]
    central = np.exp(-((np.hypot(x, y) / 600) ** 2))
    half_x, half_y = random.uniform(5, 8, (2, len(x))) + 6 * central
    height_m = 3 * np.round(2 + 5 * central * random.random(len(x)))
    return _on_map(shapely.box(x - half_x, y - half_y, x + half_x, y + half_y)).assign(
        height=height_m
    )


def _regions(boundary: shapely.Geometry) -> gpd.GeoDataFrame:
    middles = shapely.MultiPoint([(x, y) for _, x, y, _ in DISTRICTS.values()])
    cells = shapely.voronoi_polygons(middles, extend_to=boundary, ordered=True)
    return _on_map([boundary, *(cell & boundary for cell in cells.geoms)]).assign(
        code=["town", *DISTRICTS],
        name=["Demo Valley", *(name for name, *_ in DISTRICTS.values())],
        parent=["", *["town"] * len(DISTRICTS)],
    )
