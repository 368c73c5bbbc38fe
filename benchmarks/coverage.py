"""How fast and how exact coverage is."""

import hashlib
import math
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

import planning
from benchmarks.measure import AREAS, command, seconds, study
from gis_data.raster import write_raster
from planning.coverage.footprint import emitter_of
from planning.coverage.survey import survey
from planning.work import Work
from tests.support.exact import compare, scattered
from tests.support.studies import Town

INSTALLED = "san_francisco/existing"


def viewshed(folder: Path) -> Iterator[str]:
    """A footprint against gdal_viewshed, on one core, over San Francisco's ground and roofs."""
    city = study(INSTALLED)
    write_raster(
        folder / "packed.tif", city.landscape.elevation_m + city.landscape.building_m, city.grid, ""
    )
    subprocess.run(
        ["gdal_translate", "-q", folder / "packed.tif", folder / "surface.tif"], check=True
    )
    west, south, east, north = city.grid.bounds
    for range_m in (3000, 5000):
        land = replace(city.landscape, range_m=range_m)
        middle = shapely.box(west, south, east, north).buffer(-range_m)
        inner = [s for s in city.sirens if shapely.contains_xy(middle, s.site.x_m, s.site.y_m)][:6]
        ours_s = gdal_s = 0.0
        for siren in inner:
            spot = f"-ox {siren.site.x_m} -oy {siren.site.y_m}"
            line = f"gdal_viewshed -q -f MEM -oz 15 -tz 1.5 {spot} -md"
            files = folder / "surface.tif", "x"
            whole, least = (
                partial(subprocess.run, [*line.split(), str(m), *files], check=True)
                for m in (range_m, 10)
            )
            whole_s, start_s, own_s = seconds(
                whole, least, partial(land.loss, emitter_of(siren)), repeats=25
            )
            gdal_s += whole_s - start_s  # its time to start is found from a radius of one cell
            ours_s += own_s
        million = len(inner) * math.pi * (range_m / city.grid.cell_m) ** 2 / 1e6
        yield (
            f"{range_m} m: Uvaha {million / ours_s:.1f}, GDAL {million / gdal_s:.1f} million cells "
            f"a second; {ours_s / gdal_s:.2f} times its time"
        )


def cores(_: Path) -> Iterator[str]:
    """The coverage of San Francisco's sirens on two threads and on one."""
    city = study(INSTALLED)

    def run(threads: int) -> None:
        city.landscape.cached_loss.cache_clear()
        with ThreadPoolExecutor(threads) as pool:
            survey(city, city.sirens, Work(pool))

    def digest(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(hashlib.sha512, [bytes(8_000_000)] * len(city.sirens)))

    jobs = (partial(job, threads) for job in (run, digest) for threads in (1, 2))
    one_s, two_s, base_one_s, base_two_s = seconds(*jobs, repeats=10)
    yield f"one {one_s:.2f} s, two {two_s:.2f} s: {one_s / two_s:.2f} times as fast"
    yield f"hashing, which shares nothing: {base_one_s / base_two_s:.2f} times as fast"


def start(folder: Path) -> Iterator[str]:
    """From a new process to the first finished footprint, with the compiled code in its cache."""
    town = Town(folder)
    path = town.write(area=town.square(200), sirens=town.vector("s.gpkg", [(0, 0)]))
    scripts = {
        "Uvaha": f"import os, planning; planning.assess(planning.load_study({str(path)!r}), "
        "progress=lambda step, done, total: done and os._exit(0))",
        "its libraries' imports alone": "import os, geopandas, rasterio, numba; os._exit(0)",
    }
    for name, script in scripts.items():
        run = partial(subprocess.run, [sys.executable, "-c", script], check=True)
        yield f"{name}: {seconds(run, repeats=5)[0]:.2f} s"


def installed(folder: Path) -> Iterator[str]:
    """`uvaha coverage` on San Francisco's 112 sirens, from the files to all results."""
    summary, taken_s, peak_gb = command("coverage", AREAS / f"{INSTALLED}.toml", "--out", folder)
    share = summary["people_covered"] / summary["people"]
    yield f"{taken_s:.1f} s, {peak_gb:.2f} GB; {share:.1%} of people covered"


def area(folder: Path) -> Iterator[str]:
    """`uvaha coverage` on hills with a siren and 100 houses a km², and on ten times the area."""
    times_s = []
    for half_m in (7000, 22_140):
        town, random = Town(folder / str(half_m)), np.random.default_rng(0)
        km2 = round((half_m / 500) ** 2)
        sirens, houses = (
            shapely.points(random.uniform(-half_m, half_m, (n * km2, 2))) for n in (1, 100)
        )
        path = town.write(
            terrain=town.raster(
                "t.tif", lambda x, y: 40 * np.sin(x / 700) * np.cos(y / 900), half_m
            ),
            buildings=town.vector("b.gpkg", shapely.buffer(houses, 8, quad_segs=1)),
            sirens=town.vector("s.gpkg", sirens),
        )
        _, taken_s, peak_gb = command("coverage", path, "--out", folder / "plan")
        times_s.append(taken_s)
        yield f"{km2:,} km²: {taken_s:.1f} s, {peak_gb:.2f} GB"
    yield f"{times_s[1] / times_s[0]:.1f} times the time"


def accuracy(_: Path) -> Iterator[str]:
    """The sweep against an exact profile, at the places of 20,000 people drawn at random."""
    for name, sirens in ((INSTALLED, 0), ("lorient/study", 4), ("nantes/study", 25)):
        found = compare(
            planning.assess(scattered(study(name), sirens) if sirens else study(name)), 20_000
        )
        yield (
            f"{name}: same verdict {found['same_verdict']:.1%}, wrongly covered "
            f"{found['wrongly_covered']:.2%}, wrongly not {found['wrongly_uncovered']:.2%}, "
            f"mean error {found['bias_db']:+.2f} dB, spread {found['spread_db']:.2f} dB"
        )


ALL = (viewshed, cores, start, installed, area, accuracy)
