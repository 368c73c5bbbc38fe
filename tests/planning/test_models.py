import math

import pytest
from pytest import approx

import planning
from gis_data import InputError
from planning.models import Model, catalogue
from tests.support.studies import MODEL, level

HORN = {**MODEL, "pattern": "directional", "beam_deg": 90, "back_db": 25}


def model(**keys):
    return Model.model_validate({"name": "Test", **keys})


@pytest.mark.parametrize(
    "rating",
    [
        {"level_db": 112.36, "at_m": 30},
        {"level_db": 141.9, "at_m": 1},
        {"power_db": 152.9},
        {"sensitivity_db": 111.9, "watts": 1000},
    ],
)
def test_every_way_of_rating_gives_the_same_siren(rating):
    assert model(**rating).level_1m_db == approx(141.9, abs=0.01)


@pytest.mark.parametrize(("hz", "lower_db"), [(420, 4.4), (500, 3.2), (800, 0.8)])
def test_a_tone_is_lower_in_dba_than_in_dbc(hz, lower_db):
    rated = model(level_db=120, at_m=1, weighting="C", frequency_hz=hz)
    assert rated.level_1m_db == approx(120 - lower_db, abs=0.1)


def test_harmonics_share_the_rated_level_and_fade_sooner(town):
    def level_db(**sound):
        return level(
            town.assess(weather="calm", ground={"default_factor": 0}, model=[MODEL | sound]), 1000
        )

    parts = [(level_db(frequency_hz=hz), weight) for hz, weight in ((1000, 0), (2000, 1.2 - 3))]
    energy = sum(10 ** ((db + weight) / 10) for db, weight in parts) / (1 + 10 ** (-1.8 / 10))
    assert level_db(frequency_hz=1000, harmonics_db=[-3]) == approx(
        10 * math.log10(energy), abs=0.02
    )


def test_a_directional_siren_turned_about_turns_its_footprint(town):
    east, west = (
        town.assess(model=[HORN], sirens=town.vector("s.gpkg", [(0, 0)], bearing=[bearing]))
        for bearing in (90, 270)
    )
    all_round = town.assess()
    assert level(east, 300) == approx(level(all_round, 300), abs=0.01)
    assert level(east, 300, 300) == approx(level(all_round, 300, 300) - 6, abs=0.01)
    assert level(east, -300) == approx(level(all_round, -300) - 25, abs=0.01)
    one, other = (plan.coverage.footprints[0].sector_radii_m for plan in (east, west))
    assert (one["E"], one["W"], one["NE"]) == approx((other["W"], other["E"], other["SW"]), abs=1)
    assert one["E"] > 700 > 500 > one["W"]


def test_a_bearing_is_from_true_north_not_from_the_grids(town):
    # 200 km east of the central meridian at 50.4° N, grid north is 2.17° east of true north.
    sirens = town.vector("s.gpkg", [(200_000, 0)], bearing=[2.17])
    plan = planning.assess(town.load(sirens=sirens, range_m=800, model=[HORN]))
    assert level(plan, 200_300, 300) == approx(level(plan, 199_700, 300), abs=0.03)


def test_the_planner_turns_a_directional_siren_towards_the_people(town):
    homes, sites = town.vector("p.gpkg", [(-700, 0)], count=[9]), town.vector("s.gpkg", [(0, 0)])
    plan = planning.plan(
        town.load(area=town.square(800), population=homes, sites=sites, model=[HORN])
    )
    assert [siren.bearing_deg for siren in plan.sirens] == [270]


def test_a_rotating_siren_counts_with_its_mean_over_a_turn(town):
    rotating = town.assess(model=[{**MODEL, "pattern": "rotating", "beam_deg": 60, "back_db": 60}])
    # The beam is a Gaussian, whose integral is known.
    share = math.sqrt(math.pi / (0.6 * math.log(10))) * 30 / 360
    assert level(rotating, 300) - level(town.assess(), 300) == approx(
        10 * math.log10(share), abs=0.01
    )


def test_stacked_horns_are_quieter_underneath_only(town):
    point, stacked = town.assess(), town.assess(model=[{**MODEL, "below_db": 15}])
    assert level(point, 0) - level(stacked, 0) == approx(15, abs=0.01)
    assert level(point, 500) - level(stacked, 500) == approx(0, abs=0.02)


@pytest.mark.parametrize("name", catalogue())
def test_a_class_of_the_catalogue_is_a_siren_that_reaches_some_hundred_metres(town, name):
    sirens = town.vector("s.gpkg", [(0, 0)], model=[name], bearing=[0])
    assert 300 < town.assess(sirens=sirens, model=[]).coverage.footprints[0].radius_m < 1000


def test_a_model_may_start_from_a_class_and_rate_itself():
    own = Model.model_validate({"class": "motor", "power_db": 130, "cost": 5})
    assert (own.name, own.level_1m_db, own.cost, own.battery) == ("motor", 119, 5, False)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"level_db": 118}, "level_db with at_m"),
        ({"power_db": 150, "level_db": 118, "at_m": 30}, "in one way"),
        ({"radius_m": 700}, "a radius is a claim"),
        ({"level_db": 160, "at_m": 30}, "beyond any siren"),
        ({"class": "motr"}, "did you mean 'motor'"),
        ({"power_db": 150, "frequency_hz": 400, "octaves_db": [0] * 8}, "either a tone"),
        ({"power_db": 150, "pattern": "directional"}, r"s\.gpkg, row 1: .* needs a bearing"),
    ],
)
def test_a_bad_model_says_why(town, keys, cause):
    with pytest.raises(InputError, match=cause):
        town.load(sirens=town.vector("s.gpkg", [(0, 0)]), model=[{"name": "X", **keys}])
