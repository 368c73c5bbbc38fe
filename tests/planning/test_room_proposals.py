"""Proposed speakers, lamps, circuits and amplifiers."""

import math
import random
import tomllib
from collections import Counter
from itertools import combinations, count, product

from pytest import approx

from planning.rooms.design import design
from planning.rooms.file import room_file_of
from tests.support.rooms import CONE, ELL, PATH, checks, document, room, speaker, worked_out


def test_no_fewer_speakers_pass_than_are_proposed():
    # A passage of 11 × 1 m has S = 94 m², and a candidate in the middle of each square metre.
    def loud_enough(speaker_x, x, y):
        aside = math.hypot(x - speaker_x, y - 0.5)
        angle = math.degrees(math.atan2(aside, 2))
        q = 5 if angle < 30 else 3 if angle < 60 else 0.8
        return 88 + 10 * math.log10(q / (4 * math.pi * (aside**2 + 4)) + 4 / 94) >= 77

    def passes(layout):
        listeners = product([n / 10 for n in range(111)], (0, 0.5, 1))
        return all(any(loud_enough(each, x, y) for each in layout) for x, y in listeners)

    positions = [n + 0.5 for n in range(11)]
    fewest = next(n for n in count(1) if any(map(passes, combinations(positions, n))))
    summary = worked_out(room(11, 1, noise_db=62), alphas=(0.5, 0.5), cone={"power_db": 88})
    (found,) = summary["rooms"]
    assert fewest > 2  # so that the search is what finds it
    assert found["proposal"] == {
        "speakers": fewest,
        "lower_bound": fewest,
        "proven": True,
        "candidates": 11,
        "obstacles": [],
    }
    assert summary["passes"] and passes([each["x_m"] for each in found["speakers"]])


def test_a_zone_gets_two_speakers_on_two_amplifiers_though_one_is_heard():
    summary = worked_out(room(9, 3, zone="east"), room(name="a"), room(name="b"))
    assert [len(each["speakers"]) for each in summary["rooms"]] == [2, 1, 1]
    left, right = sorted(each["x_m"] for each in summary["rooms"][0]["speakers"])
    assert left < 3 and right > 6
    assert [circuit["amplifier"] for circuit in summary["circuits"]] == ["A1", "A2"] * 2
    assert summary["passes"]


def test_a_proposal_is_a_room_file_that_gets_the_same_checks():
    corridor = room(corners=ELL, clarity=True, hard_of_hearing=True, mount="any")
    proposed = design(room_file_of(document(corridor, lamp_range_m=6), PATH), PATH)
    again = design(room_file_of(tomllib.loads(proposed.file.toml()), PATH), PATH)
    assert (again.checks, again.placements, again.failures) == (proposed.checks, {}, [])
    assert len(again.file.lamps) == 2  # each arm is under 12 m long, and both together are not


def test_of_the_models_that_its_area_allows_a_room_gets_the_one_that_draws_least():
    models = [CONE | {"name": "big", "watts": 10}, CONE, CONE | {"name": "s", "class": "S"}]
    models[2]["watts"] = 1
    summary = worked_out(room(8, 7), room(name="store"), model=models)
    assert [each["speakers"][0]["model"] for each in summary["rooms"]] == ["cone", "s"]


def test_where_no_placement_can_pass_it_says_why():
    summary = worked_out(room(noise_db=90))
    proposal = summary["rooms"][0]["proposal"]
    (obstacle,) = proposal["obstacles"]
    # From a corner, the nearest candidate is 0.4 m and 0.5 m aside and 2 m up.
    best_db = 97 + 10 * math.log10(5 / (4 * math.pi * 4.41) + 3.2 / 13.2)
    assert (obstacle["kind"], obstacle["limit"]) == ("noise", 105)
    assert obstacle["value"] == approx(best_db, abs=0.01)
    assert not summary["passes"] and not proposal["proven"]
    assert "no placement among the candidate positions can pass" in summary["remarks"][0]


def test_scattered_speakers_get_even_circuits_with_neighbours_apart():
    for seed, total in enumerate((3, 7, 16, 30, 31, 61)):
        dice = random.Random(seed)
        places = [(dice.uniform(0, 4), dice.uniform(0, 3)) for _ in range(total)]
        summary = worked_out(room(speaker=[speaker(*place) for place in places]))
        circuits = [each["circuit"] for each in summary["rooms"][0]["speakers"]]
        circuit_at, sizes = dict(zip(places, circuits, strict=True)), Counter(circuits).values()
        for place in places:
            nearest = sorted(places, key=lambda other: math.dist(place, other))[1]
            assert circuit_at[place] != circuit_at[nearest]
        assert max(sizes) <= 15 and min(sizes) >= max(sizes) * 0.75 - 1
        assert len(sizes) <= total // 15 + 3
        assert summary["passes"]


def test_thirty_speakers_in_rows_fill_two_circuits_like_a_chessboard():
    places = list(product(range(6), range(5)))
    summary = worked_out(room(5, 4, speaker=[speaker(*place) for place in places]))
    circuits = [each["circuit"] for each in summary["rooms"][0]["speakers"]]
    assert circuits == [f"C{(x + y) % 2 + 1}" for x, y in places]


def test_amplifiers_that_were_given_are_kept_only_if_they_pass():
    def proposed(*watts):
        amplifiers = [{"name": f"own {n}", "watts": each} for n, each in enumerate(watts)]
        summary = worked_out(room(speaker=[speaker(1, 1)]), amplifier=amplifiers, propose=True)
        assert summary["passes"]
        return [each["name"] for each in summary["amplifiers"]]

    assert proposed(3, 3) == ["own 0", "own 1"]
    assert proposed(3, 2) == proposed(100) == ["A1", "A2"]


def test_speakers_of_low_impedance_go_in_series_if_parallel_overloads():
    amplifiers = [{"name": name, "watts": 20, "ohms": 8} for name in "AB"]
    hall = room(speaker=[speaker(x_m, 1) for x_m in range(4)])
    summary = worked_out(hall, amplifier=amplifiers, cone={"watts": None, "ohms": 8})
    assert checks(summary, "load") == [("pass", 10, 20)] * 2
