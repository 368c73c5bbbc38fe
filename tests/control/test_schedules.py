"""Scheduled tests, on the horn."""

from datetime import datetime, timedelta

import pytest
from django.db import OperationalError

from control import ControlError
from control.dispatch import activations
from control.dispatch.approval import set_rule
from control.dispatch.models import Activation
from control.logbook.models import Entry
from control.protocol import Readings
from control.upkeep import runs, worker
from control.upkeep.models import Run, Schedule
from control.upkeep.schedules import remove_schedule, schedules
from tests.support.upkeep import go_to, run, schedule

ALL = {"Mill": "test", "School": "test", "Quay": "test"}
DAY = timedelta(days=1)


def starts(network):
    return {name: unit.starts for name, unit in network.units.items() if unit.starts}


def logged():
    return [entry.kind for entry in Entry.objects.order_by("pk") if entry.kind.startswith("test-")]


def missed(network):
    return "test-missed" in worker.problems(network.now)


def test_an_audible_test_sounds_the_test_signal_in_its_region_at_its_time(network):
    set_rule(1, actor="test")
    due = schedule(network, "north")
    go_to(network, due, -3)
    run(network, 2)
    assert not network.horns()
    run(network, 3)
    assert network.horns() == {"Mill": "test", "School": "test"}
    run(network, 90)
    assert not network.horns()
    assert starts(network) == {"Mill": ["test"], "School": ["test"]}
    assert logged() == ["test-started", "test-finished"]
    assert Entry.objects.get(kind="test-finished").details["driven"] == 2
    assert not missed(network)
    go_to(network, due + DAY)
    run(network, 2)
    assert starts(network)["Mill"] == ["test", "test"]


def test_a_silent_test_reaches_every_unit_even_on_battery_and_sounds_none(network):
    network.units["Mill"].sense(Readings(mains=False))
    go_to(network, schedule(network, mode="silent"))
    run(network, 3)
    assert network.counts(Activation.objects.get()) == {"received": 3}
    assert not starts(network)


@pytest.mark.parametrize(
    ("eve", "instant"),
    [
        # In 2035 Berlin's clocks skip 02:00 to 03:00 on 25 March, and repeat it on 28 October.
        ("2035-03-24 23:00Z", "2035-03-25 01:30Z"),
        ("2035-10-27 23:00Z", "2035-10-28 00:30Z"),
    ],
)
def test_a_skipped_or_repeated_hour_has_one_test(network, eve, instant):
    eve = datetime.fromisoformat(eve)
    go_to(network, eve)
    schedule(network, when="daily at 02:30", zone="Europe/Berlin")
    for minutes in range(30, 240, 30):
        go_to(network, eve + timedelta(minutes=minutes))
        run(network, 2)
        assert network.horns() == (ALL if network.now - timedelta(seconds=2) == at(instant) else {})
    assert starts(network)["Mill"] == ["test"]


def at(text):
    return datetime.fromisoformat(text)


def test_the_next_runs_are_shown_in_local_time(network):
    go_to(network, at("2035-10-01 00:00Z"))
    schedule(network, when="first Wednesday of the month at 12:00", zone="Europe/Berlin")
    assert schedules()[0]["next"] == [
        "2035-10-03T12:00:00+02:00",
        "2035-11-07T12:00:00+01:00",
        "2035-12-05T12:00:00+01:00",
    ]


def test_two_servers_that_read_the_same_schedule_start_it_once(network):
    due = schedule(network)
    go_to(network, due)
    for copy in [Schedule.objects.get(), Schedule.objects.get()]:
        runs.start(copy, due, network.now)
    run(network, 2)
    assert Activation.objects.count() == 1
    assert logged() == ["test-started"]


@pytest.mark.parametrize("set_again", [False, True])
@pytest.mark.parametrize("later", [timedelta(minutes=5), 3 * DAY])
def test_a_clock_that_is_set_back_does_not_repeat_it(network, later, set_again):
    due = schedule(network)
    go_to(network, due)
    run(network, 20)
    go_to(network, due + later, 100)
    run(network, 1)
    go_to(network, due, -5)
    if set_again:
        schedule(network, when=Schedule.objects.get().when)
    network.restart_worker()
    run(network, 20)
    assert starts(network)["Mill"] == ["test"]
    assert Activation.objects.count() == 1


def test_tests_go_on_after_a_clock_that_leapt_a_year_is_put_right(network):
    due = schedule(network)
    worker.step(due + 365 * DAY + timedelta(hours=1))
    assert logged() == ["test-missed"] * 100
    assert "266 earlier times" in Run.objects.last().reason
    run(network, 1)
    for day in (due, due + 300 * DAY):
        go_to(network, day)
        run(network, 2)
        assert network.horns() == ALL
        assert not missed(network)


def test_a_database_that_fails_at_the_start_loses_nothing(network, monkeypatch):
    def fail(*_):
        raise OperationalError("database is locked")

    go_to(network, schedule(network))
    with monkeypatch.context() as patch, pytest.raises(activations.NotStored):
        patch.setattr(activations, "issue", fail)
        worker.step(network.now)
    run(network, 2)
    assert network.horns() == ALL


@pytest.mark.parametrize(("late_s", "horns"), [(58, ALL), (61, {})])
def test_a_server_that_comes_back_runs_it_only_within_a_minute(network, late_s, horns):
    go_to(network, schedule(network), late_s)
    run(network, 2)
    assert network.horns() == horns
    assert missed(network) == (not horns)


def test_each_time_in_an_outage_is_missed_until_a_test_runs_again(network):
    due = schedule(network)
    go_to(network, due + 3 * DAY, -30)
    run(network, 2)
    assert logged() == ["test-missed"] * 3
    assert missed(network) and not starts(network)
    run(network, 30)
    assert network.horns() == ALL
    assert not missed(network)


def test_a_broker_that_is_down_makes_a_miss_and_not_a_late_test(network):
    go_to(network, schedule(network, seconds=60), -5)
    network.ready = False
    run(network, 67)
    network.ready = True
    run(network, 10)
    assert not starts(network) and not Activation.objects.exists()
    assert logged() == ["test-missed"]
    remove_schedule("noon", actor="test")
    assert not missed(network)


def test_an_order_that_the_worker_died_before_sending_is_withdrawn(network):
    go_to(network, schedule(network, seconds=60), 50)
    for _ in range(12):
        worker.step(network.now)
        network.now += timedelta(seconds=1)
    assert Activation.objects.get().ends_at > network.now
    network.restart_worker()
    run(network, 10)
    assert not starts(network)
    assert logged() == ["test-started", "test-missed"]
    assert missed(network)


@pytest.mark.parametrize("mode", ["test", "silent"])
@pytest.mark.parametrize(
    ("before_s", "approval", "reason"),
    [(10, False, "stands"), (10, True, "waits for approval"), (14 * 60, False, "is just over")],
)
def test_it_is_skipped_for_a_live_alert_on_any_of_its_units(
    network, mode, before_s, approval, reason
):
    set_rule(1 if approval else None, actor="test")
    due = schedule(network, mode=mode)
    go_to(network, due, -before_s)
    alert = network.activate("south", seconds=30)
    go_to(network, due)
    run(network, 70)
    assert starts(network) == {"Quay": ["air-raid"]}
    assert logged() == ["test-skipped"]
    assert Run.objects.get().reason == f"Live alert {alert.pk} {reason}."
    assert not missed(network)


def test_an_alert_elsewhere_or_one_that_was_cancelled_is_no_obstacle(network):
    go_to(network, schedule(network, "north"), -3)
    network.activate("south")
    set_rule(1, actor="test")
    activations.stop(network.activate("north").pk, actor="test")
    run(network, 3)
    assert network.horns() == ALL | {"Quay": "air-raid"}


@pytest.mark.parametrize(
    ("hours", "cleared", "horns"),
    [(2, None, {}), (2, "north", {}), (2, "county", ALL), (13, None, ALL)],
)
def test_no_test_sounds_between_a_warning_and_its_all_clear(network, hours, cleared, horns):
    due = schedule(network, after=timedelta(hours=14))
    go_to(network, due - timedelta(hours=hours))
    network.activate("county")
    if cleared:
        go_to(network, due - timedelta(minutes=20))
        network.activate(cleared, "all-clear", seconds=30)
    go_to(network, due)
    run(network, 2)
    assert network.horns() == horns


def test_a_displaced_test_does_not_resume_even_if_the_scheduler_is_down(network):
    go_to(network, schedule(network, seconds=60))
    run(network, 2)
    network.activate("north", seconds=2)
    assert network.horns()["Mill"] == "air-raid"
    network.run(5)
    assert starts(network)["Mill"] == ["test", "air-raid"]
    assert "Mill" not in network.horns()


@pytest.mark.parametrize("approval", [False, True])
def test_an_alert_on_a_part_ends_the_test_everywhere(network, approval):
    set_rule(1 if approval else None, actor="test")
    go_to(network, schedule(network, seconds=60))
    run(network, 2)
    activations.activate(["south"], "air-raid", "live", 5, actor="test")
    run(network, 2)
    assert network.horns() == ({} if approval else {"Quay": "air-raid"})
    run(network, 10)
    assert not network.horns()
    assert logged() == ["test-started", "test-interrupted"]


def test_a_unit_without_mains_is_left_out_and_the_result_says_so(network):
    network.units["Mill"].sense(Readings(mains=False))
    network.units["School"].sense(Readings(mains=True))
    go_to(network, schedule(network))
    run(network, 20)
    assert starts(network) == {"School": ["test"], "Quay": ["test"]}
    note = "Units left out: no mains 1."
    assert schedules()[0]["last"]["reason"] == note
    assert Activation.objects.get().warnings == [note]
    assert Entry.objects.get(kind="test-finished").details["reason"] == note


def test_in_a_blackout_it_is_skipped(network):
    network.units["Quay"].sense(Readings(mains=False))
    go_to(network, schedule(network, "south"))
    run(network, 3)
    assert not starts(network)
    assert logged() == ["test-skipped"]


def test_it_does_not_cut_into_a_drill(network):
    go_to(network, schedule(network), -2)
    network.activate("north", "evacuate", "test")
    run(network, 4)
    assert network.horns() == {"Mill": "evacuate", "School": "evacuate", "Quay": "test"}


def test_a_removed_schedule_is_silent(network):
    due = schedule(network)
    remove_schedule("noon", actor="test")
    go_to(network, due)
    run(network, 2)
    assert not starts(network) and not schedules()


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"mode": "live"}, "test .audible., silent or routine"),
        ({"seconds": 61}, "1 to 60 s"),
        ({"region": "marsh"}, "no units"),
        ({"region": "nowhere"}, "Unknown region"),
        ({"name": "two words"}, "name is 1 to 32"),
    ],
)
def test_a_bad_schedule_is_refused(network, wrong, message):
    with pytest.raises(ControlError, match=message):
        schedule(network, **wrong)
    assert not Schedule.objects.exists()
