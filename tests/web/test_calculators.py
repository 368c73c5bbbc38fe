import json

import pytest
from pytest import approx

EXAMPLE = "--at", 30, "--noise", 70


def test_the_worked_example_of_the_dsns_recommendations(uvaha):
    needed = uvaha.json("calc", "level", "--radius", 700, *EXAMPLE)
    assert [needed[key] for key in ("needed_db", "level_1m_db", "level_db")] == approx(
        [85, 141.90, 112.36], abs=0.005
    )
    assert "20 lg(700 / 1) = 56.90 dB" in needed["working"][1]
    assert uvaha.json("calc", "radius", "--level", 112.5, *EXAMPLE)["radius_m"] == approx(
        711.4, abs=0.05
    )


def test_quiet_country_still_needs_65_db(uvaha):
    found = uvaha.json("calc", "radius", "--level", 120, "--at", 30, "--noise", 30)
    assert found["radius_m"] == approx(16_870, abs=1)


def test_sensitivity_watts_and_distance(uvaha):
    assert (
        uvaha.json("calc", "power", "--sensitivity", 110, "--watts", 100, "--at", 10)["level_db"]
        == 110
    )
    assert uvaha.json("calc", "loss", "--distance", 3000, "--at", 30)["loss_db"] == 40


@pytest.mark.parametrize(
    ("radius_m", "verdicts"), [(300, [True, True]), (700, [True, False]), (800, [False, False])]
)
def test_a_claimed_radius_must_hold_by_the_formulas_and_by_the_prediction(
    uvaha, radius_m, verdicts
):
    found = uvaha.json("calc", "claim", "--radius", radius_m, "--level", 112.5, *EXAMPLE)
    assert [found["holds_by_formula"], found["holds"]] == verdicts


@pytest.mark.parametrize("value", ["0", "-5", "nan", "inf", "far"])
def test_an_impossible_radius_is_refused(uvaha, value):
    assert "--radius" in uvaha.run("calc", "level", "--radius", value, *EXAMPLE, expect=2).stderr


def test_a_path_is_printed_term_by_term(uvaha, tmp_path):
    scene = {"lw_db": [100] * 8, "source": {"xyz": [0, 0, 2]}, "receiver": {"xyz": [1000, 0, 2]}}
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    assert uvaha.run("path", "scene.json").stdout.count("71.00") == 8
    downwind, adverse = (
        uvaha.json("path", "scene.json", *more) for more in ([], ["--weather", "adverse"])
    )
    assert downwind["weather"] == "downwind"
    assert adverse["LA_total_db"] < downwind["LA_total_db"] - 10


def test_the_catalogue_is_listed(uvaha):
    assert "118 dBA at 30 m" in uvaha.run("catalogue").stdout
