import json

import pytest

from control.protocol import Fault, Mode, Priority, Progress, Readings, Status, TimeRequest
from control.unit import memory, orders
from tests.support.bench import ADDRESS, SIGNER, Bench


@pytest.fixture
def unit():
    bench = Bench()
    bench.give_time()
    return bench


def test_it_sounds_confirms_and_ends_by_itself(unit):
    order = unit.order(seconds=3)
    unit.send(order)
    unit.wait(2.9)
    assert unit.horn == "air-raid"
    assert unit.last_report(order).progress == Progress.SOUNDED
    unit.wait(0.2)
    assert unit.horn is None
    assert not unit.uplinks(Status)[-1].sounding


def test_a_repeat_is_confirmed_again_but_neither_restarts_nor_lengthens(unit):
    order = unit.order(seconds=10)
    unit.send(order)
    unit.wait(9)
    unit.sent.clear()
    unit.send(order)
    assert unit.last_report(order).progress == Progress.SOUNDED
    unit.wait(1.1)
    assert (unit.horn, unit.starts) == (None, ["air-raid"])


def test_an_order_for_its_neighbours_or_with_a_bad_signature_is_silent(unit):
    unit.send(unit.order(addresses=frozenset({ADDRESS - 1, ADDRESS + 1})))
    unit.send(unit.order(addresses=frozenset({ADDRESS + 128})))
    unit.receive(SIGNER.sign(unit.order())[:-64] + bytes(64))
    unit.receive(b"{")
    assert unit.starts == []
    unit.send(unit.order())
    assert unit.horn == "air-raid"


def test_a_stop_wins_even_if_it_comes_first_and_the_unit_reboots(unit):
    order = unit.order()
    unit.stop(order)
    unit.reboot()
    unit.give_time()
    unit.send(order)
    assert unit.starts == []
    assert unit.last_report(order).stopped


def test_a_retried_order_sounds_though_a_later_one_overtook_it(unit):
    first = unit.order()
    unit.wait(1)
    unit.send(unit.order(mode=Mode.SILENT), first)
    assert unit.horn == "air-raid"


def test_the_highest_priority_plays_and_the_lower_resumes(unit):
    unit.send(unit.order("air-raid"), unit.order("evacuate", 10, Priority.EVACUATE))
    unit.send(unit.order("test", 20, Priority.ROUTINE, Mode.TEST))
    assert unit.horn == "evacuate"
    unit.wait(11)
    assert unit.starts == ["air-raid", "evacuate", "air-raid"]


def test_the_newest_plays_among_equals_in_whatever_order_they_come(unit):
    older = unit.order("air-raid")
    unit.wait(1)
    unit.send(unit.order("attention-all"), older)
    assert unit.starts == ["attention-all"]
    assert unit.last_report(older).progress == Progress.RECEIVED


def test_neither_a_silent_order_nor_an_unknown_signal_displaces_sound(unit):
    silent = unit.order("evacuate", priority=Priority.EVACUATE, mode=Mode.SILENT)
    unknown = unit.order(997, priority=Priority.EVACUATE)
    unit.send(unit.order("air-raid"), silent, unknown)
    assert (unit.horn, unit.starts) == ("air-raid", ["air-raid"])
    assert unit.last_report(silent).progress == Progress.RECEIVED
    assert unit.last_report(unknown).progress == Progress.UNKNOWN_SIGNAL


def test_after_a_reboot_it_sounds_the_remainder_once_it_has_signed_time(unit):
    unit.send(unit.order(seconds=180))
    unit.wait(1)
    unit.reboot()
    unit.wait(19)
    assert unit.horn is None
    unit.give_time()
    unit.wait(159)
    assert unit.horn == "air-raid"
    unit.wait(2)
    assert unit.horn is None


def test_it_waits_for_every_part_of_the_state_before_it_resumes(unit):
    orders = [unit.order() for _ in range(4)]
    unit.send(*orders)
    unit.reboot()
    first, second = unit.time_reply(stopped=orders)
    unit.send(first, first)
    assert unit.horn is None
    unit.send(second)
    assert unit.horn is None
    unit.send(unit.order("evacuate"))
    assert unit.starts == ["air-raid", "evacuate"]


def test_a_state_that_omits_a_newer_order_does_not_void_it(unit):
    unit.reboot()
    reply = unit.time_reply()
    unit.send(unit.order(), *reply)
    assert unit.horn == "air-raid"


def test_an_ended_order_is_refused_and_reported_even_by_a_unit_that_lost_its_disk(unit):
    order = unit.order(seconds=60)
    unit.wait(61)
    unit.reboot()
    unit.send(order)
    unit.give_time()
    unit.wait(600)
    unit.send(order)
    assert unit.starts == []
    assert unit.last_report(order).progress == Progress.TOO_LATE


def test_a_replayed_time_reply_cannot_revive_an_order(unit):
    unit.reboot()
    reply, order = unit.time_reply(), unit.order(seconds=60)
    unit.wait(3600)
    unit.reboot()
    unit.send(*reply, order)
    assert unit.starts == []


def test_a_time_reply_that_was_held_back_is_not_believed(unit):
    unit.reboot()
    reply, order = unit.time_reply(), unit.order(seconds=5)
    unit.wait(11)
    unit.send(*reply, order)
    assert unit.starts == []


def test_without_signed_time_it_keeps_asking_and_reports_nothing():
    unit = Bench()
    unit.send(unit.order())
    unit.wait(60)
    assert len(unit.uplinks(TimeRequest)) > 5
    assert (unit.starts, unit.uplinks(Status)) == ([], [])


def test_no_order_outlasts_its_length_when_the_server_clock_jumps_ahead(unit):
    unit.time_ms += 360_000
    order = unit.order(seconds=10)
    unit.send(order)
    unit.wait(9)
    assert unit.horn == "air-raid"
    unit.wait(2)
    unit.send(order)
    assert unit.horn is None


def test_a_failed_horn_is_reported_and_tried_again(unit):
    unit.horn_works = False
    order = unit.order()
    unit.send(order)
    assert unit.last_report(order).progress == Progress.OUTPUT_FAILED
    assert Fault.OUTPUT in unit.uplinks(Status)[-1].readings.faults
    unit.horn_works = True
    unit.wait(3)
    assert unit.horn == "air-raid"
    assert unit.last_report(order).progress == Progress.SOUNDED
    assert not unit.uplinks(Status)[-1].readings.faults


def test_lost_mains_is_reported_at_once(unit):
    unit.sense(Readings(mains=False))
    assert unit.uplinks(Status)[-1].readings.mains is False


def test_a_unit_that_gets_no_answers_says_so_and_still_sounds(unit):
    unit.wait(700)
    assert Fault.TIME in unit.uplinks(Status)[-1].readings.faults
    unit.send(unit.order())
    assert unit.horn == "air-raid"


def test_it_soon_stops_reporting_an_ended_order_and_forgets_it_after_a_day(unit):
    unit.send(unit.order(seconds=5), unit.order(seconds=5, mode=Mode.SILENT))
    unit.wait(300)
    assert len(json.loads(unit.disk)["orders"]) == 1
    unit.sent.clear()
    unit.wait(400)
    unit.give_time()
    assert {status.reports for status in unit.uplinks(Status)} == {()}
    unit.wait(24 * 3600)
    assert json.loads(unit.disk) == {"format_version": 1, "orders": []}


def test_a_flood_of_silent_tests_pushes_out_neither_an_alert_nor_a_stop(unit, monkeypatch):
    monkeypatch.setattr(orders, "MAX_ENTRIES", 8)
    stopped = unit.order("evacuate", priority=Priority.EVACUATE)
    unit.send(unit.order())
    unit.stop(stopped)
    unit.send(*(unit.order(seconds=600, mode=Mode.SILENT) for _ in range(20)), stopped)
    assert (unit.horn, unit.starts) == ("air-raid", ["air-raid"])


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-9],
        lambda text: "[]",
        lambda text: text.replace('"format_version": 1', '"format_version": 2'),
        lambda text: text.replace('"ends_at_ms": 18', '"ends_at_ms": 19'),
        lambda text: text.replace('"frame": "110a0b0c0d', '"frame": "110a0b0c0e'),
    ],
)
def test_a_damaged_state_is_refused(unit, damage):
    unit.send(unit.order())
    with pytest.raises(ValueError):
        memory.load(damage(unit.disk), unit.trust, ADDRESS)
