import json
import math
import os
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from gis_data import InputError
from planning.acoustics.air import Air
from planning.acoustics.bands import OCTAVES_HZ, Band, a_weight_db, c_weight_db
from planning.acoustics.path.scene import Scene, compute, read_scene

DOC = Path(__file__).resolve().parents[2] / "docs" / "acoustics.md"
CUBE = [[55, 5], [65, 5], [65, 15], [55, 15]]


def path(source=(0, 0, 15), receiver=(500, 0, 1.5), **keys):
    ends = {"source": {"xyz": source}, "receiver": {"xyz": receiver}}
    air = {"temperature_c": 15, "humidity_pct": 70}
    return compute(
        Scene.model_validate({"bands_hz": [500], "lw_db": [150], "air": air} | ends | keys)
    )


def wall(x, top, half=5000):
    return {"top_xyz": [[x, -half, top], [x, half, top]]}


def worst_db(found, expected, key):
    return float(np.abs(np.subtract(found[key], expected[key])).max())


def test_the_iso_17534_cases_pass_and_the_manual_shows_how_closely(shared_data):
    rows = ["| case | scene | published, dBA | Uvaha, dBA | worst band, dB | allowed, dB |"]
    rows.append("|---" * 6 + "|")
    for file in sorted((shared_data / "iso17534").glob("*.json")):
        case, found = json.loads(file.read_text()), compute(read_scene(file))
        expected = case["expected"]
        for key in ("LA_db", "LA_total_db", "Adiv_db", "Aatm_db", "Agr_db", "Abar_db", "Dz_top_db"):
            if expected.get(key) is not None:
                assert worst_db(found, expected, key) <= expected["tolerance_db"], (file.name, key)
        rows.append(
            f"| {case['id']} | {case['title']} | {expected['LA_total_db']:.2f} "
            f"| {found['LA_total_db']:.2f} | {worst_db(found, expected, 'LA_db'):.2f} "
            f"| {expected['tolerance_db']:.2f} |"
        )
    manual = DOC.read_text("utf-8")
    fresh = re.sub(r"(?m)^\| case \| scene.*\n(\|.*\n)*", "\n".join(rows) + "\n", manual)
    if os.environ.get("UVAHA_UPDATE_DOCS"):
        DOC.write_text(manual := fresh, "utf-8")
    assert rows[-1] in manual and manual == fresh, "run with UVAHA_UPDATE_DOCS=1 to renew the table"


@pytest.mark.parametrize("case", ["T10", "T17", "T18"])
@pytest.mark.parametrize(("turn_deg", "mirror"), [(137, 1), (260, -1)])
def test_a_scene_turned_mirrored_and_moved_gives_the_same(shared_data, case, turn_deg, mirror):
    def move(value, key=None):
        if isinstance(value, dict):
            return {k: move(item, k) for k, item in value.items()}
        if not isinstance(value, list) or key in ("bands_hz", "lw_db"):
            return value
        if not value or not isinstance(value[0], int | float):
            return [move(item) for item in value]
        spot = complex(value[0], mirror * value[1]) * np.exp(1j * math.radians(turn_deg))
        return [spot.real + 500_000, spot.imag + 5_590_000, *value[2:]]

    scene = json.loads((shared_data / "iso17534" / f"{case}.json").read_text())
    del scene["expected"]
    before, after = (compute(Scene.model_validate(s)) for s in (scene, move(scene)))
    assert after["LA_db"] == approx(before["LA_db"], abs=0.002)
    assert after["Dz_left_db"] == approx(
        before["Dz_left_db" if mirror > 0 else "Dz_right_db"], abs=0.002
    )


@pytest.mark.parametrize(
    ("temperature_c", "humidity_pct", "db_per_km"),
    [
        (10, 70, (0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117)),
        (30, 70, (0.1, 0.3, 1.0, 3.1, 7.4, 12.7, 23.1, 59.3)),
        (15, 20, (0.3, 0.6, 1.2, 2.7, 8.2, 28.2, 88.8, 202)),
    ],
)
def test_air_absorbs_as_in_table_2_of_iso_9613_2(temperature_c, humidity_pct, db_per_km):
    air = Air(temperature_c=temperature_c, humidity_pct=humidity_pct)
    found = [1000 * air.absorption_db_per_m(Band.named(hz).hz) for hz in OCTAVES_HZ]
    assert found == approx(db_per_km, abs=0.05, rel=0.003)


def test_the_weightings_are_those_of_iec_61672():
    centres = [Band.named(hz).hz for hz in OCTAVES_HZ]
    a_db, c_db = (
        (-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1),
        (-0.8, -0.2, 0, 0, 0, -0.2, -0.8, -3),
    )
    assert list(map(a_weight_db, centres)) == approx(a_db, abs=0.05)
    assert list(map(c_weight_db, centres)) == approx(c_db, abs=0.05)


@pytest.mark.parametrize(
    ("length_m", "ridge_m", "downwind_db", "calm_db"),
    [(500, 10, 5.5, 11.7), (500, 30, 16.0, 20), (1000, 30, 5.8, 17.5), (2000, 60, 4.8, 20)],
)
def test_the_wind_erases_far_hills_and_calm_air_does_not(length_m, ridge_m, downwind_db, calm_db):
    scene = {"source": (0, 0, 2), "receiver": (length_m, 0, 2)}
    for weather, expected_db in (("downwind", downwind_db), ("calm", calm_db)):
        found = path(**scene, barriers=[wall(length_m / 2, 2 + ridge_m)], weather=weather)
        assert found["Dz_top_db"] == approx([expected_db], abs=0.06)


def test_screening_fades_as_the_sight_line_clears_the_edge():
    def top_db(top):
        return path((0, 0, 5), (100, 0, 5), barriers=[wall(50, top)])["Dz_top_db"][0]

    # 1 m below the line the detour is 0.02 m: 10 lg(3 - 20 / 0.68 * 0.02) = 3.82.
    assert [top_db(5.0001), top_db(4.9999), top_db(4), top_db(2)] == approx(
        [4.77, 4.77, 3.82, 0], abs=0.01
    )


def test_a_wall_has_side_paths_round_its_ends():
    found = path((0, 0, 2), (80, 0, 2), barriers=[{"top_xyz": [[40, 9, 30], [40, -30, 30]]}])
    # Triangles of 9, 40, 41 and of 30, 40, 50: detours of 2 and 20 m.
    expected_db = [10 * math.log10(3 + 20 / 0.68 * z) for z in (2, 20)]
    assert found["Dz_left_db"] + found["Dz_right_db"] == approx(expected_db, abs=0.01)


def test_a_closed_courtyard_has_no_side_path():
    ring = [[-20, -20, 10], [20, -20, 10], [20, 20, 10], [-20, 20, 10], [-20, -20, 10]]
    found = path((0, 0, 2), (80, 5, 2), barriers=[{"top_xyz": ring}], weather="calm")
    assert found["Abar_db"][0] > 15 and (found["Dz_left_db"], found["Dz_right_db"]) == (None, None)


def test_a_hill_has_no_side_paths_even_beside_a_house():
    hill = [
        {
            "z": z,
            "polygon": [[200 - half, -99], [200 + half, -99], [200 + half, 99], [200 - half, 99]],
        }
        for z, half in ((0, 80), (40, 10))
    ]
    ends = {
        "source": {"xyz": [0, 10, 5], "height_agl": 5},
        "receiver": {"xyz": [400, 10, 2], "height_agl": 2},
    }
    scene = {"lw_db": [90] * 8, "contours": hill, "buildings": [{"footprint": CUBE, "roof_z": 12}]}
    found = compute(Scene.model_validate(scene | ends))
    assert found["Abar_db"][4] > 15 and found["Dz_left_db"] is None


def test_a_post_narrower_than_the_wavelength_does_not_screen():
    found = path(
        (0, 0, 2), (40, 0, 2), bands_hz=[125, 1000], lw_db=[90, 90], barriers=[wall(20, 9, 1)]
    )
    assert found["Dz_top_db"] == [None, 20]


@pytest.mark.parametrize(("depth_m", "loss_db"), [(8, 0), (15, 1), (100, 5), (400, 10)])
def test_foliage_takes_what_the_annex_gives(depth_m, loss_db):
    belt = [[20, -50], [20 + depth_m, -50], [20 + depth_m, 50], [20, 50]]
    assert path((0, 0, 2), forest={"polygons": [belt], "height_m": 20})["Afol_db"] == approx(
        [loss_db]
    )


def test_sound_arches_over_a_wood_far_from_both_ends():
    wood = [[900, -50], [1100, -50], [1100, 50], [900, 50]]
    assert path(receiver=(2000, 0, 1.5), forest={"polygons": [wood]})["Afol_db"] == [0]


def test_adverse_weather_adds_the_upwind_shadow():
    near, far = (
        {w: path(receiver=(x, 0, 1.5), weather=w) for w in ("calm", "adverse")} for x in (200, 1500)
    )
    assert near["adverse"]["LA_db"] == near["calm"]["LA_db"]
    assert far["adverse"]["upwind"] and far["adverse"]["Dz_top_db"] == [20]
    assert far["adverse"]["Abar_db"][0] + max(0, far["adverse"]["Agr_db"][0]) == approx(
        20, abs=0.01
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reflection_order": 1}, "reflections are not modelled"),
        ({"ground": {"method": "alternative"}}, r"ground\.method: .*'general'"),
        ({"barrier": []}, "did you mean 'barriers'"),
        ({"lw_db": [90]}, "needs 8 levels"),
        ({"receiver": {"xyz": [60, 10, 2]}}, "receiver is inside building 1"),
        ({"receiver": {"xyz": [0, 0, 2]}}, "apart"),
    ],
)
def test_a_scene_that_cannot_be_computed_says_why(tmp_path, change, cause):
    scene = {
        "lw_db": [90] * 8,
        "source": {"xyz": [0, 0, 2]},
        "receiver": {"xyz": [90, 0, 2]},
        "buildings": [{"footprint": CUBE, "roof_z": 10}],
    }
    (tmp_path / "scene.json").write_text(json.dumps(scene | change))
    with pytest.raises(InputError, match=rf"scene\.json: .*{cause}"):
        read_scene(tmp_path / "scene.json")
