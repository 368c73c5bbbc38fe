from datetime import timedelta

import pytest

from control import ControlError
from control.dispatch.activations import correct, stop
from control.dispatch.approval import approve, set_rule
from control.logbook.models import Entry

NORTH = {"Mill": "air-raid", "School": "air-raid"}


@pytest.fixture
def waiting(network):
    set_rule(2, 30, actor="test")
    activation = network.activate("north", seconds=60)
    network.run(5)
    assert (network.horns(), activation.state) == ({}, "pending")
    return activation


def test_a_second_person_lets_it_sound_for_its_whole_length(network, waiting):
    with pytest.raises(ControlError, match="second person"):
        approve(waiting.pk, actor="test")
    for _ in range(2):
        approve(waiting.pk, actor="chief")
    network.run(59)
    assert network.horns() == NORTH
    network.run(2)
    assert (network.horns(), network.units["Mill"].starts) == ({}, ["air-raid"])
    assert Entry.objects.get(kind="approved").actor == "chief"


def test_a_silent_approver_delays_it_only_until_the_timer(network, waiting):
    network.run(23)
    assert network.horns() == {}
    network.restart_worker()
    network.run(3)
    assert network.horns() == NORTH
    assert Entry.objects.get(kind="approval-timed-out").details == {"activation": waiting.pk}


def test_one_person_can_override_with_a_logged_reason(network, waiting):
    with pytest.raises(ControlError, match="reason"):
        approve(waiting.pk, actor="test", override="  ")
    approve(waiting.pk, actor="test", override="The chief does not answer")
    network.run()
    assert network.horns() == NORTH
    entry = Entry.objects.get(kind="approval-overridden")
    assert (entry.actor, entry.details["reason"]) == ("test", "The chief does not answer")


def test_a_cancelled_one_never_sounds(network, waiting):
    assert stop(waiting.pk, actor="chief").state == "cancelled"
    with pytest.raises(ControlError, match="is cancelled"):
        approve(waiting.pk, actor="chief")
    network.run(60, step_s=1)
    assert network.units["Mill"].starts == []


def test_one_whose_time_passed_with_the_server_down_never_sounds(network, waiting):
    network.now += timedelta(minutes=10)
    network.run(5)
    assert network.units["Mill"].starts == []
    assert Entry.objects.filter(kind="lapsed").count() == 1


def test_a_clock_set_back_does_not_make_the_wait_endless(network, waiting):
    network.now -= timedelta(hours=2)
    network.run(5)
    assert network.horns() == NORTH


def test_small_alerts_tests_and_corrections_do_not_wait(network, waiting):
    network.activate("south")
    network.activate("north", None, "test")
    assert network.horns() == {"Mill": "test", "School": "test", "Quay": "air-raid"}
    approve(waiting.pk, actor="chief")
    correct(waiting.pk, actor="test")
    network.run()
    assert network.units["Mill"].horn == "false-alarm"


def test_a_waiting_all_clear_is_void_once_a_new_alert_sounds(network):
    set_rule(2, 30, actor="test")
    network.activate("north", "all-clear")
    approve(network.activate("north").pk, actor="chief")
    network.run(60, step_s=1)
    assert (network.horns(), network.units["Mill"].starts) == (NORTH, ["air-raid"])


def test_a_waiting_all_clear_ends_nothing_until_it_sounds(network):
    network.activate("north")
    set_rule(2, 30, actor="test")
    network.activate("north", "all-clear")
    assert network.horns() == NORTH
