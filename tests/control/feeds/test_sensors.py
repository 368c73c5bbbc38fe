"""A river gauge, a gas detector and a fire panel."""

import pytest

from control.dispatch.scenarios import set_scenario
from control.feeds import summary
from tests.support.feeds import NORTHERN


@pytest.fixture
def sensor(watch):
    def make(**settings):
        watch.source("gauge", "sensor", regions=["north"], **settings)
        watch.rule(source="gauge", all_clear="all-clear")
        return lambda value, status=200: watch.push(str(value), "gauge", status)

    return make


def test_a_river_must_stay_high_for_the_delay_and_low_for_the_reset(watch, sensor):
    read = sensor(threshold=4.5, delay_s=30, reset_s=60, field="uplink.levels.0")

    def level(metres, seconds):
        read(f'{{"uplink": {{"levels": [{metres}]}}}}')
        watch.run(seconds)

    level(5, 20)
    level(4.4, 20)
    level(4.5, 20)
    assert watch.counts() == {}
    level(4.6, 10)
    for metres in (4.4, 4.6, 4.4, 4.4):
        level(metres, 35)
    assert watch.counts() == NORTHERN
    level(4.4, 0)
    assert watch.heard("Mill") == ["attention-all", "all-clear"]


def test_a_gauge_that_is_torn_away_is_a_fault_and_never_an_all_clear(watch, sensor):
    read = sensor(threshold=4.5, reset_s=10, lowest=0, highest=12)
    set_scenario("flood", seconds=180, actor="test")
    read("5,75")
    read(-9999, 422)
    read(2)
    watch.run(95)
    assert watch.network.horns() == dict.fromkeys(NORTHERN, "attention-all")
    assert ("source-silent", "gauge") in watch.faults()
    assert [(row["value"], row["level"]) for row in summary.sources()] == [(None, "red")]


def test_a_delay_that_runs_out_in_silence_is_put_to_a_person(watch, sensor):
    sensor(threshold=4.5, delay_s=100)(5)
    watch.run(105)
    assert (watch.counts(), len(summary.proposals())) == ({}, 1)


def test_a_gas_detector_has_two_levels(watch, sensor):
    read = sensor(threshold=40, early_threshold=20, reset_s=0)
    watch.rule(source="gauge", severities=["yellow"])
    watch.rule("leave", "gauge", scenario="evacuation", severities=["red"])
    for value in (19, 20, 39, 41, 30, 0):
        read(value)
    assert watch.heard("Mill") == ["attention-all", "evacuate", "all-clear"]


@pytest.mark.parametrize(
    ("falling", "normal", "alarm"),
    [(False, "OFF", "ON"), (False, '{"value": false}', '{"value": true}'), (True, "closed", "0")],
)
def test_a_panel_s_contact_tells_once_and_its_delay_survives_a_restart(
    watch, sensor, falling, normal, alarm
):
    read = sensor(falling=falling, delay_s=10, reset_s=0)
    read(normal)
    watch.run(15)
    read(alarm)
    assert watch.counts() == {}
    watch.restart()
    watch.run(10)
    read(alarm)
    assert watch.counts() == NORTHERN


@pytest.mark.parametrize(
    ("threshold", "junk"),
    [(1, j) for j in ("", "NaN", "1e999", "null", "true", "1,250", '{"level": 9}', "[" * 4000)]
    + [(None, j) for j in ("fault", "255")],
    ids=range(10),
)
def test_an_unreadable_reading_is_a_fault_and_no_alarm(watch, sensor, threshold, junk):
    sensor(threshold=threshold)(junk, 422)
    assert (watch.counts(), watch.faults()) == ({}, {("source-message", "gauge")})


def test_a_panel_that_was_normal_in_between_sounds_its_second_alarm(watch, sensor):
    read = sensor(reset_s=10, silence_s=3600)
    read(1)
    read(0)
    watch.run(15)
    read(1)
    read(1)
    assert watch.heard("Mill") == ["attention-all"] * 2
