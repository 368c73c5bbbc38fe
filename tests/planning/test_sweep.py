import numpy as np
import pytest
import shapely
from pytest import approx

import planning
from planning.coverage.point import Tracer
from tests.support.exact import compare, scattered
from tests.support.studies import EAST_M, MODEL, NORTH_M, level


@pytest.mark.parametrize("loss_db", [45, 50, 55, 60])
def test_adverse_radii_on_flat_ground_are_near_femas_rule(town, loss_db):
    criteria = {"min_db": 118 - loss_db}
    plan = town.assess(area=town.square(2500), noise={"default_db": 20}, criteria=criteria)
    assert plan.coverage.footprints[0].radius_m == approx(30 * 2 ** (loss_db / 10), rel=0.2)


@pytest.mark.parametrize("spot", [(0, 0), (5, 5), (3.7, -4.9)])
def test_a_round_hill_gives_a_round_map_with_no_holes_spokes_or_seams(town, spot):
    def crater(x, y):
        return 25 * np.exp(-(((np.hypot(x - spot[0], y - spot[1]) - 400) / 150) ** 2))

    plan = town.assess(terrain=town.raster("t.tif", crater), sirens=town.vector("s.gpkg", [spot]))
    x_m, y_m = plan.study.grid.axes()
    distance_m = np.hypot(x_m - EAST_M - spot[0], y_m - NORTH_M - spot[1])
    assert np.isfinite(plan.coverage.level_db).all()
    for ring_m in (100, 250, 600, 950):
        ring = abs(distance_m - ring_m) < 8
        levels_db = plan.coverage.level_db[ring] + 20 * np.log10(distance_m[ring])
        assert np.ptp(levels_db) < 0.3


@pytest.mark.parametrize("weather", ["downwind", "calm", "adverse"])
def test_the_sweep_and_a_single_path_agree_on_ground_forest_air_and_spectrum(town, weather):
    plan = town.assess(
        weather=weather,
        air={"temperature_c": -10, "humidity_pct": 40},
        terrain=town.raster("t.tif", lambda x, y: 30 * np.exp(-(((y + 400) / 120) ** 2)) + 0 * x),
        ground={
            "path": town.vector("g.gpkg", [shapely.box(205, -995, 995, 995)], G=[1]),
            "default_factor": 0,
        },
        forest=town.vector("f.gpkg", [shapely.box(-995, -995, -305, 995)]),
        model=[{"name": "Wide", "power_db": 150, "octaves_db": [0, 0, 0, 0, -3, -6, -9, -12]}],
    )
    for x, y in [(100, 0), (230, 40), (900, 300), (-350, 0), (-800, 350), (0, 700), (100, -800)]:
        exact_db = Tracer(plan.study).level_db(plan.sirens[0], EAST_M + x, NORTH_M + y, weather)
        assert level(plan, x, y) == approx(exact_db, abs=0.5), (x, y)


def test_forest_takes_ten_decibels_at_most_at_500_hz(town):
    forest = town.vector("f.gpkg", [shapely.box(5, -995, 995, 995)])
    plan = town.assess(forest={"path": forest, "height_m": 25})
    assert level(plan, -600) - level(plan, 600) == approx(200 * 0.05, abs=0.01)
    assert level(plan, -100) - level(plan, 100) == approx(95 * 0.05, abs=0.01)


def test_dry_air_absorbs_a_high_tone_more(town):
    def level_db(humidity_pct):
        air = {"temperature_c": 15, "humidity_pct": humidity_pct}
        return level(town.assess(air=air, model=[{**MODEL, "frequency_hz": 1000}]), 1000)

    assert level_db(50) - level_db(20) == approx(8.2 - 4.2, abs=0.1)  # ISO 9613-2, table 2


@pytest.mark.parametrize(
    ("area", "sirens"), [("san_francisco/existing", 0), ("lorient/study", 4), ("nantes/study", 25)]
)
def test_the_sweep_agrees_with_an_exact_profile_in_real_towns(shared_data, area, sirens):
    study = planning.load_study(shared_data / "areas" / f"{area}.toml")
    plan = planning.assess(scattered(study, sirens) if sirens else study)
    found = compare(plan)
    assert 0.2 < plan.people_covered / plan.people < 0.9, "there must be verdicts of both kinds"
    assert found["same_verdict"] >= 0.985
    assert found["bias_db"] <= 0
