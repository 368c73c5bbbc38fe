import math

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer
from pytest import approx

import planning
from gis_data import InputError
from planning.report.summary import summarise
from tests.support.studies import CRS, EAST_M, MODEL, NORTH_M, at, level

HARD = {"default_factor": 0}


def spot(place):
    x_m, y_m = Transformer.from_crs(4326, CRS, always_xy=True).transform(place["lon"], place["lat"])
    return x_m - EAST_M, y_m - NORTH_M


def flags(plan, kind):
    return [flag for flag in summarise(plan)["flags"] if flag["kind"] == kind]


def test_noise_from_a_raster_a_zone_and_a_reading_and_the_loudest_holds(town):
    raster = town.raster("map.tif", lambda x, y: np.where(x < 0, 60, -9999), nodata=-9999)
    features = town.vector("n.gpkg", [shapely.box(-300, 300, 300, 600), (700, 0)], dB=[58, 80])
    study = town.load(area=town.square(1000), noise={"path": [raster, features], "within_m": 50})
    spots = [(-500, 0), (-100, 400), (100, 400), (700, 40), (700, 60)]
    assert [at(study, study.noise_db, *xy) for xy in spots] == approx([60, 60, 58, 80, 55])


def test_the_summary_says_whose_noise_is_measured_and_where_to_measure_next(town):
    homes = town.vector("p.gpkg", [(50, 0), (0, 100), (-780, 0), (0, -300)], count=[20, 20, 25, 35])
    found = summarise(town.assess(population=homes, noise=town.vector("n.gpkg", [(0, 0)], dB=[50])))
    assert found["noise"]["share_measured"] == 0.4
    # The smaller place comes first: it is at the zone's edge, where a few decibels decide.
    places = [(*spot(place), place["people"]) for place in found["noise"]["measure_next"]]
    assert places == [approx((-780, 0, 25), abs=0.1), approx((0, -300, 35), abs=0.1)]


def test_night_and_indoors_are_reported_and_can_be_designed_for(town):
    # The level is about 102, 91, 77 and 68 dB at these four.
    homes = town.vector(
        "p.gpkg", [(150, 0), (400, 0), (620, 0), (840, 0)], count=[1, 10, 100, 1000]
    )
    keys = {"population": homes, "noise": {"default_db": 80}, "night_noise": {"default_db": 40}}
    found = summarise(town.assess(criteria={"indoor_loss_db": 16}, **keys))
    assert {(c["period"], c["listeners"]): c["people_covered"] for c in found["cases"]} == {
        ("day", "outdoors"): 1,
        ("day", "indoors"): 1,
        ("night", "outdoors"): 1111,
        ("night", "indoors"): 11,
    }
    asleep = {"indoor_loss_db": 16, "period": "night", "listeners": "indoors"}
    assert (found["people_covered"], town.assess(criteria=asleep, **keys).people_covered) == (1, 11)


@pytest.mark.parametrize("cell_m", [10, 50])
def test_too_loud_a_siren_is_flagged_with_the_mast_that_cures_it(town, cell_m):
    # Free field and 3 dB from hard ground: 118 dB is met 30 · 10^(3 / 20) = 42.4 m below it.
    (flag,) = flags(town.assess(ground=HARD, cell_m=cell_m), "too_loud")
    assert flag["level_db"] == approx(118 + 20 * math.log10(30 / 13.5) + 3, abs=0.1)
    assert flag["mast_height_m"] == 44
    assert not flags(town.assess(ground=HARD, model=[{**MODEL, "height_m": 44}]), "too_loud")


def test_a_rotating_siren_is_too_loud_by_its_peak(town):
    rotating = town.assess(model=[{**MODEL, "pattern": "rotating"}])
    assert flags(rotating, "too_loud") == flags(town.assess(), "too_loud") != []


def test_noise_above_100_db_needs_a_visual_signal(town):
    halls = [shapely.box(404, -46, 496, 46), shapely.box(-500, -50, -400, 50)]
    (flag,) = flags(town.assess(noise=town.vector("n.gpkg", halls, dB=[104, 100])), "visual_signal")
    assert (*spot(flag), flag["noise_db"]) == approx((450, 0, 104), abs=0.1)


def test_a_zone_for_impaired_hearing_needs_more_and_may_need_lights(town):
    zones = town.vector(
        "z.gpkg",
        [(700, 0), (-700, 0)],
        name=["Home", "School"],
        extra_db=[None, 0],
        visual=["", "так"],
    )
    plan = town.assess(
        hearing=zones, population=town.vector("p.gpkg", [(700, 0), (-700, 0)], count=[8, 3])
    )
    assert at(plan.study, plan.study.needed_db, 700) == 55 + 15 + 10
    found = [
        (f["name"], f["visual"], f["people"], f["people_covered"])
        for f in flags(plan, "impaired_hearing")
    ]
    assert found == [("Home", False, 8, 0), ("School", True, 3, 3)]
    assert any("School needs a visual signal" in warning for warning in summarise(plan)["warnings"])


def test_the_geopackage_holds_each_footprint_and_the_gaps(town, tmp_path):
    homes = town.vector("p.gpkg", [(0, 100), (950, 950)], count=[8, 3])
    house = town.vector("b.gpkg", [shapely.box(-25, 195, 25, 245)], height=[3])
    plan = town.assess(population=homes, buildings=house)
    planning.write_results(plan, tmp_path / "plan")
    sirens, footprints, gaps = (
        gpd.read_file(tmp_path / "plan" / "plan.gpkg", layer=name)
        for name in ("sirens", "footprints", "gaps")
    )
    assert footprints.area[0] == approx(math.pi * sirens["radius_m"][0] ** 2, rel=0.01)
    assert footprints.contains(shapely.Point(EAST_M, NORTH_M + 220))[0]
    assert gaps["people"].tolist() == [3]
    assert gaps.area[0] + footprints.area[0] == approx(2010**2)


def measured(town, errors_db, **options):
    """Readings 250 m out, where ISO 9613-2 gives 118 - 16.0 dB over hard ground."""
    spots = [(250, 0), (0, 250), (-250, 0), (0, -250), (150, 200)][: len(errors_db)]
    file = town.vector("m.gpkg", spots, level=[102.0 + error for error in errors_db])
    return town.assess(ground=HARD, measurements={"path": file, **options})


def test_measurements_give_a_bias_and_a_spread_and_change_nothing_unasked(town):
    plan = measured(town, [-6, -5, -4, -3, -2])
    found = summarise(plan)["measurements"]
    assert (found["bias_db"], found["spread_db"]) == approx((-4, math.sqrt(2.5)), abs=0.05)
    assert level(plan, 250) == approx(102, abs=0.05)


def test_a_correction_moves_every_prediction_and_needs_five_readings(town):
    plan = measured(town, [-6, -5, -4, -3, -2], correct=True)
    assert level(plan, 250) == approx(98, abs=0.05)
    assert level(plan, 700) == approx(level(town.assess(ground=HARD), 700) - 4, abs=0.05)
    with pytest.raises(InputError, match="needs 5 usable levels or more, and there are 2"):
        measured(town, [0, 0], correct=True)


def test_a_reading_loses_its_background_or_is_left_out(town):
    file = town.vector(
        "m.gpkg", [(250, 0), (0, 250), (9000, 0)], level=[80, 80, 80], noise=[76.99, 79, 40]
    )
    plan = town.assess(measurements=file)
    assert [r.measured_db for r in plan.study.calibration.readings] == approx([76.99], abs=0.01)
    assert ["row 2" in plan.study.notes.warnings[0], "row 3" in plan.study.notes.warnings[1]] == [
        True
    ] * 2


def test_a_measured_point_hears_round_a_tower_and_the_map_does_not(town):
    tower = town.vector("b.gpkg", [shapely.box(95, -5, 105, 5)], height=[60])
    plan = town.assess(
        ground=HARD, buildings=tower, measurements=town.vector("m.gpkg", [(200, 0)], level=[90])
    )
    # Each side is a detour of 0.26 m with 10 m between its edges, 13.45 dB; the top is 25 dB.
    through_db = 10 * math.log10(2 * 10**-1.345 + 10**-2.5)
    assert plan.study.calibration.readings[0].predicted_db == approx(
        level(plan, -200) + through_db, abs=0.1
    )
    assert level(plan, 200) == approx(level(plan, -200) - 25, abs=0.01)


def test_measured_speech_gets_its_verdict_with_the_levels_stated(town):
    file = town.vector(
        "m.gpkg",
        [(1, 0), (2, 0), (3, 0)],
        CIS=[0.8, 0.82, None],
        STI=[None, None, 10**-0.16],
        level=[80] * 3,
        noise=[60] * 3,
    )
    found = summarise(town.assess(measurements=file))["measurements"]
    verdict = found["speech"]
    assert (verdict["mean_less_deviation"], verdict["passes"]) == (approx(0.8), True)
    assert (verdict["signal_db"], verdict["noise_db"], found["readings"]) == (80, 60, [])
