"""How good and how fast placement is."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import planning
from benchmarks.measure import AREAS, DATA, command, study
from gis_data.grid import Grid, utm_crs
from gis_data.raster import write_raster
from planning.placement.brief import brief
from planning.placement.greedy import Choice
from planning.placement.problem import Problem
from planning.placement.solve import solve
from planning.plans import Plan
from planning.sirens import Siren, Site
from planning.work import Work
from tests.support.covers import or_library, stores
from tests.support.studies import MODEL, toml


def optima(_: Path) -> Iterator[str]:
    """Published covering problems, against their known optima."""
    for name, covers, costs, optimum in or_library(DATA / "cover"):
        start = time.perf_counter()
        found = planning.solve_cover(covers, costs, seconds=120)
        taken_s = time.perf_counter() - start
        yield f"{name}: {found.cost:g} of {optimum:g}, bound {found.lower_bound:g}, {taken_s:.1f} s"
    covers, people = stores(DATA / "cover" / "spopt_sf")
    yield f"stores that cover all: {planning.solve_cover(covers, np.ones(16)).cost:g} of 8"
    four = replace(Problem.plain(covers, np.ones(16), people), budget=4)
    yield f"people with four: {Choice(four, solve(four, 60, Work()).chosen).people:,.0f} of 875,247"


def spopt(_: Path) -> Iterator[str]:
    """Covering everyone in reach, on real footprints, against spopt with its usual solver."""
    import pulp
    from spopt.locate import LSCP

    planning.solve_cover([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, 1, 1])  # loads the compiled code
    for name in ("lorient", "nantes"):
        problem = brief(study(f"{name}/study"), Work()).problem
        # spopt knows no choice of model, so both get the dearest at every site.
        covers = problem.covers[:, problem.costs == problem.costs.max()].tocsr()
        covers = covers[np.diff(covers.indptr) > 0]
        start = time.perf_counter()
        ours = planning.solve_cover(covers, np.ones(covers.shape[1]), seconds=3)
        ours_s = time.perf_counter() - start
        yield f"{name}, {covers.shape[0]:,} cells by {covers.shape[1]:,} sites:"
        yield f"  Uvaha {ours.cost:g} sirens in {ours_s:.1f} s, at least {ours.lower_bound:g}"
        start = time.perf_counter()
        theirs = LSCP.from_cost_matrix(1.0 - covers.toarray(), 0.5)
        theirs.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=60), results=False)
        theirs_s = time.perf_counter() - start
        count = theirs.problem.objective.value()
        yield f"  spopt {count:g} sirens in {theirs_s:.1f} s: {theirs_s / ours_s:.0f} times as long"


def _line(summary: dict, taken_s: float, peak_gb: float) -> str:
    search, share = summary["search"], summary["people_covered"] / summary["people"]
    return (
        f"{summary['sirens']} sirens cover {share:.1%} for {summary['cost']:,.0f}, at least "
        f"{summary['lower_bound']:,.0f} over {search['sites']:,} sites (gap {search['gap']:.1%}"
        f"{', cut short' * search['cut_short']}); {taken_s:.0f} s, {peak_gb:.2f} GB"
    )


def towns(folder: Path) -> Iterator[str]:
    """`uvaha plan` on real towns, from the files to the report."""
    for name in ("lorient", "nantes", "san_francisco", "north_bayreuth", "monaco_riviera"):
        summary, *spent = command("plan", AREAS / name / "study.toml", "--out", folder)
        assert summary["people_covered"] >= 0.95 * summary["people"], f"{name} misses its goal"
        assert 0 < summary["lower_bound"] <= summary["cost"], f"{name} has a wrong bound"
        yield f"{name}: {_line(summary, *spent)}"


def layouts(_: Path) -> Iterator[str]:
    """San Francisco: our plan, the city's own sites, and a hexagonal layout of FEMA's circles."""
    city = study("san_francisco/study")
    model, grid = city.settings.models[0], city.grid
    radius_m = model.at_m * 2 ** ((model.level_db - float(city.needed_db.min())) / 10)
    x_m, y_m = grid.centres(*np.nonzero(city.people))

    def hexagons(shift: float) -> Plan:
        """A siren in each hexagon where anyone lives, on land or not."""
        across, down = np.meshgrid(np.arange(-1, 14), np.arange(-1, 14))
        east_m = grid.west_m + (across + down % 2 / 2 + shift) * radius_m * math.sqrt(3)
        north_m = grid.north_m - (down + shift) * radius_m * 1.5
        centres = shapely.points(east_m.ravel(), north_m.ravel())
        used = np.unique(shapely.STRtree(centres).nearest(shapely.points(x_m[::10], y_m[::10])))
        spots = shapely.get_coordinates(centres[used]).clip(
            np.add(grid.bounds[:2], 1), np.add(grid.bounds[2:], -1)
        )
        sirens = (
            Siren(str(n), Site(x, y), model, model.height_m) for n, (x, y) in enumerate(spots)
        )
        return planning.assess(replace(city, sirens=tuple(sirens)))

    plans = {
        "Uvaha": planning.plan(city),
        "the city's sites": planning.assess(study("san_francisco/existing")),
        f"hexagons of {radius_m:.0f} m, best of four offsets": max(
            map(hexagons, (0, 0.25, 0.5, 0.75)), key=lambda plan: plan.people_covered
        ),
    }
    for name, plan in plans.items():
        yield f"{name}: {len(plan.sirens)} sirens cover {plan.people_covered / plan.people:.1%}"


def oblast(folder: Path) -> Iterator[str]:
    """`uvaha plan` on an invented 25,000 km² at 30 m: hills, 800 settlements, 320,000 houses."""
    crs, side_m, random = utm_crs(33, 50), 158_114, np.random.default_rng(0)
    west, south = 420_000, 5_500_000
    coarse = Grid.covering(
        (west - 900, south - 900, west + side_m + 900, south + side_m + 900), 90, crs
    )
    x, y = coarse.axes()
    hills = 150 + 40 * np.sin(x / 1700) * np.cos(y / 2300) + 10 * np.sin(x / 410 + y / 370)
    write_raster(folder / "terrain.tif", hills.astype(np.float32), coarse, "")
    sizes = np.minimum(random.pareto(1.3, 800) + 1, 100)
    sizes = (320_000 * sizes / sizes.sum()).astype(int)
    middles = np.repeat(
        random.uniform(0, side_m, (800, 2)) + np.array([west, south]), sizes, axis=0
    )
    x, y = (
        middles + random.normal(0, 1, middles.shape) * np.repeat(20 * sizes**0.5, sizes)[:, None]
    ).T
    layers = {
        "houses": shapely.box(x - 6, y - 5, x + 6, y + 5),
        "area": [shapely.box(west, south, west + side_m, south + side_m)],
    }
    for name, shapes in layers.items():
        gpd.GeoDataFrame(geometry=shapes, crs=crs).to_file(folder / f"{name}.gpkg")
    keys = {
        "cell_m": 30,
        "area": "area.gpkg",
        "terrain": "terrain.tif",
        "buildings": {"path": "houses.gpkg", "default_height_m": 6},
        "population": {"total": 1_200_000},
        "noise": {"default_db": 45},
        "model": [{**MODEL, "cost": 18_000}],
    }
    (folder / "study.toml").write_text("\n".join(f"{key} = {toml(v)}" for key, v in keys.items()))
    yield _line(*command("plan", folder / "study.toml", "--out", folder / "plan"))


ALL = (optima, spopt, towns, layouts, oblast)
