import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

from planning.coverage import landscape
from planning.coverage.survey import survey
from planning.report.layers import Status, status_of
from planning.work import Work
from tests.support.studies import MODEL, at, level


@pytest.mark.parametrize(
    ("factor", "losses_db"),
    [(0, (15.8, 22.4, 28.1, 35.7)), (0.5, (19.8, 26.4, 32.8, 40.8)), (1, (23.7, 30.4, 37.6, 46.0))],
)
def test_flat_ground_loses_what_iso_9613_gives(town, factor, losses_db):
    # An independent calculation: from 100 ft, 15 m mast, 500 Hz, 15 °C, 70 %.
    plan = town.assess(
        area=town.square(2000),
        weather="downwind",
        ground={"default_factor": factor},
        model=[{**MODEL, "at_m": 30.48}],
    )
    # That calculation leaves out the air's 0.07 dB within the rating distance.
    found_db = [118 - 0.07 - level(plan, distance_m) for distance_m in (250, 500, 1000, 2000)]
    assert found_db == approx(losses_db, abs=0.1)


def test_height_above_ground_is_not_altitude(town):
    low = town.assess(terrain=town.raster("low.tif", lambda x, y: 0))
    high = town.assess(terrain=town.raster("high.tif", lambda x, y: 500))
    np.testing.assert_allclose(high.coverage.level_db, low.coverage.level_db, atol=0.01)
    assert np.isfinite(low.coverage.level_db).all()


def test_a_ridge_shades_what_is_behind_it_and_nothing_before_it(town):
    flat = town.assess()
    ridge = town.assess(terrain=town.raster("t.tif", lambda x, y: np.maximum(0, 40 - abs(x - 300))))
    assert level(ridge, 200) == approx(level(flat, 200), abs=0.01)
    assert level(ridge, -400) == approx(level(flat, -400), abs=0.01)
    assert level(ridge, 400) < level(flat, 400) - 12


def test_out_of_range_and_no_data_are_told_apart_and_hold_no_number(town):
    def holed(x, y):
        return np.where((abs(x - 300) < 100) & (abs(y) < 100), -9999, 20)

    plan = town.assess(terrain=town.raster("t.tif", holed, nodata=-9999), range_m=800)
    status = status_of(plan)
    assert at(plan.study, status, 300) == Status.NO_DATA
    assert at(plan.study, status, 900) == Status.INAUDIBLE
    assert math.isnan(level(plan, 300)) and math.isnan(level(plan, 900))
    assert level(plan, 500) == approx(level(plan, -500), abs=0.01)
    assert np.nanmin(plan.coverage.level_db) > 60


def test_tiles_join_without_a_seam(town):
    west = town.raster("west.tif", lambda x, y: np.where(x < 300, 20, np.nan))
    east = town.raster("east.tif", lambda x, y: np.where(x >= 300, 20, np.nan))
    plan = town.assess(terrain=[west, east])
    assert level(plan, 300) == approx(level(plan, -300), abs=0.01)
    assert plan.study.surveyed.all()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=utm +zone=35 +units=us-ft"])
def test_radii_are_in_metres_whatever_the_files_are_in(town, crs):
    def radius_m(crs):
        sirens = town.vector("sirens.gpkg", [(0, 0)], crs)
        houses = town.vector("houses.gpkg", [shapely.box(52, -202, 78, 202)], crs, height=[30])
        return town.assess(sirens=sirens, buildings=houses).coverage.footprints[0].radius_m

    assert radius_m(crs) == approx(radius_m("EPSG:32636"), abs=1)


def test_taller_buildings_screen_more(town):
    def behind_db(height_m):
        houses = town.vector("b.gpkg", [shapely.box(95, -50, 115, 50)], height=[height_m])
        return level(town.assess(buildings=houses), 200)

    assert behind_db(20) < behind_db(10) - 5 < level(town.assess(), 200) - 8


@pytest.mark.parametrize(
    "shape",
    [
        shapely.LineString([(103, -300), (303, 300)]),
        shapely.Polygon([(150, -50), (150, 50), (290, -50), (290, 50)]),
    ],
    ids=["a wall drawn as a line", "a self-crossing outline"],
)
def test_awkward_shapes_still_screen(town, shape):
    plan = town.assess(buildings=town.vector("b.gpkg", [shape], height=[25]))
    assert all(level(plan, 350, y) < level(plan, -350, y) - 10 for y in range(-40, 41, 10))


def test_a_siren_lower_than_its_roof_stands_on_the_roof(town):
    plan = town.assess(buildings=town.vector("b.gpkg", [shapely.box(-5, -5, 5, 5)], height=[40]))
    assert plan.sirens[0].height_m == 43
    assert level(plan, 300) > 90
    assert "lower than the roof" in plan.study.notes.warnings[0]


def test_the_levels_of_two_sirens_are_not_summed(town):
    pair = town.assess(sirens=town.vector("two.gpkg", [(-500, 0), (500, 0)]))
    assert level(pair, 0) == approx(level(town.assess(), 500), abs=0.01)


def test_the_whole_zone_is_the_union_of_what_each_siren_covers_alone(town):
    def covered(*spots):
        return town.assess(sirens=town.vector("s.gpkg", spots), cell_m=50).coverage.covered

    west, east = covered((-500, 0)), covered((500, 0))
    assert (west & east).any() and (west & ~east).any() and not (west | east).all()
    assert np.array_equal(covered((-500, 0), (500, 0)), west | east)


def test_a_place_is_covered_only_if_the_free_field_formula_agrees(town):
    # Over hard ground the prediction is louder than free field, which gives 85 dB at 711.4 m.
    plan = town.assess(
        weather="downwind",
        ground={"default_factor": 0},
        noise={"default_db": 70},
        model=[{**MODEL, "level_db": 112.5}],
    )
    assert level(plan, 750) > 85
    assert at(plan.study, plan.coverage.covered, 710)
    assert not at(plan.study, plan.coverage.covered, 720)
    assert plan.coverage.footprints[0].dsns_radius_m == approx(711.4, abs=0.1)
    assert plan.coverage.footprints[0].radius_m == approx(711.4, abs=3)


def test_quiet_country_still_needs_65_db(town):
    plan = town.assess(noise={"default_db": 30})
    assert at(plan.study, plan.coverage.margin_db, 800) == approx(level(plan, 800) - 65, abs=0.01)


def test_a_louder_siren_computes_no_path_again(town, monkeypatch):
    plan = town.assess()
    monkeypatch.delattr(landscape, "sweep")
    siren = plan.sirens[0]
    louder = replace(siren, model=siren.model.model_copy(update={"level_db": 124}))
    again = survey(plan.study, [louder], Work())
    assert at(plan.study, again.level_db, 600) == approx(level(plan, 600) + 6, abs=0.001)
