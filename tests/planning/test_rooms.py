"""Loudspeakers that a room file places, against the guideline's examples and sums by hand."""

import math

import pytest
from pytest import approx

from gis_data import InputError
from tests.support.rooms import ELL, TWO_LINES, checks, document, room, speaker, worked_out


def near(*figures):
    return approx(figures, abs=0.05)


def only_room(*rooms, **keys):
    return worked_out(*rooms, **keys)["rooms"][0]


def test_the_first_meeting_room_of_the_guideline():
    # The corners are 11.5 m from the middle of the ceiling, and 80° off the axis.
    found = only_room(room(16, 16, speaker=[speaker(8, 8)]), alphas=(0.2, 0.39))
    assert (found["surface_m2"], found["volume_m3"]) == (704, 768)
    assert (found["reverberation_s"], found["level_db"]) == near(0.88, 76.72)


def test_the_second_meeting_room_of_the_guideline():
    at_clarity = {"x_m": 8 + math.sqrt(6.73**2 - 2**2), "y_m": 8}
    hall = room(16, 16, speaker=[speaker(8, 8)], point=[at_clarity])
    found = only_room(hall, alphas=(0.17, 0.31))
    assert (found["reverberation_s"], found["points"][0]["level_db"]) == near(1.03, 78.47)
    assert found["clarity_m"]["W"] == near(16.83, 16.83, 13.03, 6.73)


def test_the_classroom_of_the_guideline_with_its_measured_sweep():
    # The far corner is 11.4 m from the top of the front wall, and 28° off the axis.
    front = speaker(5, 0, mount="wall", height_m=3)
    hall = room(10, 10, speaker=[front], point=[{"x_m": 0, "y_m": 10}])
    found = only_room(hall, alphas=(0.2, 0.15), cone={"power_db": None, "sweep_db": 94.8})
    assert (found["surface_m2"], found["volume_m3"]) == (320, 300)
    assert (found["reverberation_s"], found["points"][0]["level_db"]) == near(0.75, 87.49)


def test_the_atrium_of_the_guideline():
    horn = speaker(0, 7, mount="wall", height_m=3)
    on_axis = {"x_m": math.sqrt(16.2**2 - 2**2), "y_m": 7}
    hall = room(24.8365, 14.7847, height_m=15, speaker=[horn], point=[on_axis])
    summary = worked_out(hall, alphas=(0.08, 0.07), cone={"type": "M", "power_db": 100})
    (found,) = summary["rooms"]
    assert (found["surface_m2"], found["volume_m3"]) == near(1923, 5508)
    assert (found["reverberation_s"], found["points"][0]["level_db"]) == near(5.76, 84.87)
    assert found["clarity_m"]["M"] == near(16.10, 8.82, 5.09, 3.60)
    assert checks(summary, "clarity")[0][0] == "fail"


def test_the_guidelines_room_with_given_sums_of_absorption():
    # 160 m² of carpet absorb 33.6 and 43.2 m², and the other 316 m² the rest of 68.38 and 57.56.
    hall = room(16, 10, floor="carpet", speaker=[speaker(8, 5)])
    found = only_room(hall, alphas=(34.78 / 316, 14.36 / 316))
    assert (found["surface_m2"], found["volume_m3"]) == (476, 480)
    assert (found["alpha_2k"], found["reverberation_s"]) == approx((0.12, 1.13), abs=0.005)


def test_surfaces_replace_what_they_are_on_and_an_opening_absorbs_most():
    surfaces = [
        {"material": "opening", "area_m2": 2},
        {"material": "glass", "area_m2": 10},
        {"material": "vinyl", "area_m2": 4, "on": "floor"},
        {"material": "plywood", "area_m2": 4, "on": "extra"},
    ]
    lined = {"floor": "parquet", "ceiling": "plasterboard", "walls": "concrete"}
    found = only_room(room(surface=surfaces, **lined))
    assert found["surface_m2"] == 70
    at_500 = 8 * 0.12 + 12 * 0.09 + 30 * 0.02 + 2 * 0.8 + 10 * 0.18 + 4 * 0.02 + 4 * 0.07
    at_2k = 8 * 0.09 + 12 * 0.05 + 30 * 0.03 + 2 * 0.8 + 10 * 0.07 + 4 * 0.03 + 4 * 0.10
    assert (found["alpha_500"], found["alpha_2k"]) == approx((at_500 / 70, at_2k / 70), abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "factors"),
    [("W", (5, 5, 3, 0.8)), ("M", (10, 3, 1, 0.5)), ("N", (20, 4, 0.5, 0.3))],
)
def test_the_level_follows_the_angle_off_the_axis(kind, factors):
    angles = [math.radians(degrees) for degrees in (14, 29, 59, 61)]
    points = [{"x_m": 2 * math.tan(angle), "y_m": 0} for angle in angles]
    hall = room(speaker=[speaker(0, 0)] * 2, point=points)  # the two must not add up
    found = only_room(hall, cone={"type": kind})
    expected = [
        97 + 10 * math.log10(q * math.cos(angle) ** 2 / (16 * math.pi) + 3.2 / 13.2)
        for q, angle in zip(factors, angles, strict=True)
    ]
    assert [point["level_db"] for point in found["points"]] == approx(expected, abs=0.001)


@pytest.mark.parametrize("corners", [ELL, ELL[::-1]])
def test_only_reverberant_sound_goes_round_a_corner(corners):
    # S = 2 · 40 + 44 · 3 = 212 m². The second point is straight ahead, 11.02 m away.
    points = [{"x_m": 11, "y_m": 5}, {"x_m": 11, "y_m": 1}]
    hall = room(corners=corners, speaker=[speaker(0, 1, mount="wall")], point=points, clarity=True)
    summary = worked_out(hall, alphas=(0.8, 0.8))
    hidden, ahead = (point["level_db"] for point in summary["rooms"][0]["points"])
    assert hidden == approx(97 + 10 * math.log10(1 / 212), abs=0.001)
    assert ahead == approx(97 + 10 * math.log10(1 / 212 + 5 / (4 * math.pi * 123.25)), abs=0.001)
    assert checks(summary, "level") == [("fail", hidden, 75)]
    assert checks(summary, "clarity") == [("fail", None, None)]
    assert checks(summary, "sight") == [("advice", approx(60, abs=2), 100)]


def test_no_sound_crosses_the_outside_between_two_walls_or_goes_backwards():
    across = speaker(5, 2, mount="wall", bearing_deg=45)
    points = [{"x_m": 10, "y_m": 7}, {"x_m": 2, "y_m": 1}]
    found = only_room(room(corners=ELL, speaker=[across], point=points), alphas=(0.8, 0.8))
    assert [point["level_db"] for point in found["points"]] == near(73.74, 73.74)


@pytest.mark.parametrize(
    ("length_m", "alpha_500", "verdicts"),
    [
        (18, 0.02, ["fail"]),  # T = 4.4 s
        (18, 0.05, ["advice"]),  # T = 1.8 s
        (18, 0.2, []),
        (20, 0.2, ["advice"]),
        (9, 0.05, []),  # nobody is 10 m away
    ],
)
def test_the_clarity_distance_is_demanded_or_advised(length_m, alpha_500, verdicts):
    summary = worked_out(room(length_m, 2, speaker=[speaker(0, 1)]), alphas=(alpha_500, 0.2))
    assert [verdict for verdict, _, _ in checks(summary, "clarity")] == verdicts


@pytest.mark.parametrize(
    ("grade", "length_m", "verdict"),
    [
        ("S", 10, "pass"),
        ("S", 10.1, "fail"),
        ("M", 20, "pass"),
        ("M", 21, "fail"),
        ("L", 21, "pass"),
    ],
)
def test_a_larger_area_needs_a_higher_class(grade, length_m, verdict):
    summary = worked_out(room(length_m, 5, speaker=[speaker(1, 1)]), cone={"class": grade})
    assert checks(summary, "class")[0][0] == verdict


@pytest.mark.parametrize(
    ("noise_db", "margin_db", "verdict", "limit"),
    [(30, 15, "pass", 65), (61, 15, "pass", 76), (62, 15, "fail", 77), (62, 10, "pass", 72)],
)
def test_the_signal_is_65_db_and_clearly_above_the_noise(noise_db, margin_db, verdict, limit):
    hall = room(16, 16, speaker=[speaker(8, 8)], noise_db=noise_db)
    summary = worked_out(hall, alphas=(0.2, 0.39), margin_db=margin_db)
    assert checks(summary, "noise") == [(verdict, approx(76.72, abs=0.01), limit)]


def test_sleepers_need_75_db_at_the_bedhead_from_their_own_room():
    bed = {"x_m": 2, "y_m": 1.5, "bed": True}
    served = room(speaker=[speaker(2, 1.5)], point=[bed])
    shut = room(name="next door", sleeping=True)
    # 2.4 m below the speaker: 80 + 10 lg(5 / (4π · 2.4²) + 3.2 / 13.2)
    assert checks(worked_out(served, shut, cone={"power_db": 80}), "bedhead") == [
        ("fail", approx(74.93, abs=0.01), 75),
        ("fail", None, 75),
    ]
    assert checks(worked_out(served, cone={"power_db": 80.1}), "bedhead")[0][0] == "pass"


@pytest.mark.parametrize(
    ("keys", "verdicts"),
    [
        ({"noise_db": 110}, []),
        ({"noise_db": 111}, ["fail"]),
        ({"hard_of_hearing": True}, ["fail"]),
        ({"hard_of_hearing": True, "tactile": True}, []),
        ({"hard_of_hearing": True, "lamp": [{"x_m": 1, "y_m": 1}]}, ["fail"]),
        ({"noise_db": 111, "lamp": [{"x_m": 11, "y_m": 1}]}, ["pass"]),
    ],
)
def test_great_noise_and_the_hard_of_hearing_need_a_lamp_in_sight(keys, verdicts):
    summary = worked_out(room(corners=ELL, speaker=[speaker(11, 1)], **keys))
    assert [verdict for verdict, _, _ in checks(summary, "visual")] == verdicts


def in_a_row(circuits, **keys):
    """A speaker every 0.1 m for each letter, on the circuit of that name."""
    return room(speaker=[speaker(n / 10, 1, name) for n, name in enumerate(circuits)], **keys)


def failed(summary):
    return {check["kind"] for check in summary["checks"] if check["verdict"] == "fail"}


def test_one_failed_circuit_or_amplifier_must_not_silence_a_zone():
    assert failed(worked_out(in_a_row("ab"), **TWO_LINES)) == set()
    assert failed(worked_out(in_a_row("a"), **TWO_LINES)) == {"circuit_loss", "amplifier_loss"}
    shared = [{"name": name, "amplifier": "A"} for name in "ab"]
    for spare_w, expected in ((None, {"amplifier_loss"}), (5, {"amplifier_loss"}), (6, set())):
        spares = [{"name": "S", "watts": spare_w, "spare": True}] if spare_w else []
        amplifiers = [{"name": "A", "watts": 30}, *spares]
        assert failed(worked_out(in_a_row("ab"), circuit=shared, amplifier=amplifiers)) == expected


def test_a_loss_tells_which_rooms_fall_silent():
    rooms = in_a_row("a"), in_a_row("b", name="store", width_m=1)
    loss = worked_out(*rooms, **TWO_LINES)["losses"][0]
    assert (loss["failed"], loss["silent_rooms"], loss["floor_share"]) == ("a", ["hall"], 0.25)


@pytest.mark.parametrize(
    ("rooms", "expected"),
    [
        ([in_a_row("ab" * 15, lamp=[{"x_m": 1, "y_m": 1, "circuit": "a"}] * 15)], set()),
        ([in_a_row("ab" * 15 + "a")], {"sounders"}),
        ([in_a_row("ab", lamp=[{"x_m": 1, "y_m": 1, "circuit": "a"}] * 16)], {"lamps"}),
        ([in_a_row("aabb")], {"neighbours"}),
        ([in_a_row("abaaba")], {"balance"}),
        ([in_a_row("ab"), in_a_row("ab", name="store", zone="cellar")], {"zones"}),
    ],
)
def test_a_circuit_serves_one_zone_with_at_most_15_and_shares_it_evenly(rooms, expected):
    assert failed(worked_out(*rooms, **TWO_LINES)) == expected


@pytest.mark.parametrize(
    ("amplifier", "wiring", "cone", "expected"),
    [
        ({"watts": 9}, "parallel", {}, ("pass", 9)),
        ({"watts": 8}, "parallel", {}, ("fail", 9)),
        ({"watts": 30}, "parallel", {"watts": None, "ohms": 2000}, ("pass", 15)),
        ({"watts": 30, "volts": 12}, "parallel", {"ohms": 8}, ("fail", 54)),  # 12² / (8 / 3)
        ({"watts": 30, "volts": 12}, "series", {"ohms": 8}, ("pass", 6)),  # 12² / 24
        ({"watts": 50, "ohms": 4}, "parallel", {"ohms": 16}, ("pass", 37.5)),  # 200 / (16 / 3)
    ],
)
def test_an_amplifier_must_carry_its_speakers(amplifier, wiring, cone, expected):
    circuit = {"name": "a", "amplifier": "A", "wiring": wiring}
    wired = {"amplifier": [{"name": "A", **amplifier}], "circuit": [circuit]}
    summary = worked_out(in_a_row("aaa"), cone=cone, **wired)
    assert checks(summary, "load") == [(*expected, amplifier["watts"])]


def test_strings_in_parallel_share_the_voltage_and_a_starved_speaker_is_quieter():
    circuits = [{"name": name, "amplifier": "A", "wiring": "series"} for name in "ab"]

    def at(volts):
        amplifiers = [{"name": "A", "watts": 100, "volts": volts}]
        cone = {"ohms": 8, "watts": 8}
        return worked_out(in_a_row("abab"), cone=cone, circuit=circuits, amplifier=amplifiers)

    half, rated, over = at(8), at(16), at(20)
    assert rated["amplifiers"] == [{"name": "A", "watts": 100, "load_w": 32, "ohms": 8}]
    levels_db = [each["rooms"][0]["level_db"] for each in (half, rated, over)]
    assert [level - levels_db[1] for level in levels_db] == near(-6.02, 0, 0)
    assert (checks(rated, "drive"), checks(over, "drive")[0]) == ([], ("advice", 12.5, 8))


@pytest.mark.parametrize(
    ("keys", "verdict", "needed_ah"),
    [
        ({}, "fail", 15.73),  # (12 · 24 + 28 · 0.5) / 24 / 0.8, with 28 = 12 + 6 / 0.5 + 2 · 2
        ({"capacity_ah": 16}, "pass", 15.73),
        ({"generator": True}, "pass", 4.48),
        ({"evacuation_min": 10}, "fail", 15.73),
        ({"evacuation_min": 45, "volts": 12}, "fail", 34.38),
    ],
)
def test_an_aged_battery_lasts_through_standby_and_then_the_alarm(keys, verdict, needed_ah):
    battery = {"standby_w": 12, "efficiency": 0.5, "capacity_ah": 15, "charger_a": 0.5} | keys
    hall = in_a_row("ab", lamp=[{"x_m": 1, "y_m": 1, "circuit": "a"}] * 2)
    summary = worked_out(hall, battery=battery, lamp_w=2, **TWO_LINES)
    capacity_ah = battery["capacity_ah"]
    assert checks(summary, "battery") == [(verdict, capacity_ah, approx(needed_ah, abs=0.01))]
    assert checks(summary, "charger")[0][0] == ("pass" if capacity_ah == 15 else "fail")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (document(room(walls="carpt")), "room[1].walls: nothing is named 'carpt'; did you mean"),
        (document(room(speaker=[speaker(5, 1)])), "room[1].speaker[1].x_m: this position is out"),
        (document(room(speaker=[speaker(1, 1, height_m=4)])), "height_m: it is above the ceiling"),
        (document(room(speaker=[speaker(2, 1, mount="wall")])), "bearing_deg: no wall is behind"),
        (document(room(corners=[[0, 0], [4, 4], [4, 0], [0, 4]])), "corners: they must go round"),
        (document(room(surface=[{"material": "glass", "area_m2": 43}])), "1.00 m² larger than"),
        (document(room(200, 200)), "room[1]: the floor is 40,000.0 m², and must be 1 to 10,000"),
        (document(room(), room()), "room[2].name: an earlier one is named 'hall' too"),
        (document(room(), cone={"sweep_db": 90}), "model[1]: give either power_db or sweep_db"),
        (document(room(), cone={"watts": None, "ohms": 8}), "'cone' needs watts, or an amplifier"),
        (document(in_a_row(["a", None]), **TWO_LINES), "speaker[2].circuit: give all speakers"),
        (document(in_a_row("a"), circuit=[{"name": "a"}]), "circuit 'a' needs an amplifier"),
        (document(room(), format_version=2), "format_version"),
    ],
)
def test_a_bad_file_is_refused_with_its_key_and_the_cause(keys, message):
    with pytest.raises(InputError, match=r"^hall\.toml: ") as refusal:
        worked_out(**keys)
    assert message in str(refusal.value)
