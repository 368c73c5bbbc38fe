import random
from datetime import timedelta

import pytest
from django.db import OperationalError

from control import ControlError
from control.dispatch import backlog, issuing
from control.dispatch.activations import activate, stop
from control.dispatch.models import Activation, Delivery
from control.dispatch.summary import summarise
from control.library.messages import speak
from control.links import Heard
from control.logbook.models import Entry
from control.protocol import Stop
from control.unit import memory

NORTH = {"Mill": "air-raid", "School": "air-raid"}


def broken(*_, **__):
    raise OperationalError("database or disk is full")


def test_a_region_sounds_and_its_neighbour_stays_silent(network):
    activation = network.activate("north")
    assert network.horns() == NORTH
    assert network.counts(activation) == {"sounded": 2}
    assert Entry.objects.get(kind="activated").details["units"] == 2


def test_two_regions_sound_at_once_each_with_its_own_signal_and_message(network):
    orders = {"north": ("air-raid", "shelter"), "south": ("attention-all", "flood")}
    ids = {}
    for region, (signal, name) in orders.items():
        ids[name] = int(speak(name, {"en": name}, actor="test").sha256[:8], 16)
        activate([region], signal, "live", 60, message=name, actor="test")
    network.run()
    assert network.horns() == NORTH | {"Quay": "attention-all"}
    played = {name: unit.message for name, unit in network.units.items()}
    assert played == {"Mill": ids["shelter"], "School": ids["shelter"], "Quay": ids["flood"]}


def test_a_parent_sounds_all_below_it_with_one_frame_and_no_repeats(network):
    before = network.frames_sent
    activation, _ = activate(["county", "north"], "air-raid", "live", actor="test")
    network.run(20)
    assert network.counts(activation) == {"sounded": 3}
    assert [unit.starts for unit in network.units.values()] == [["air-raid"]] * 3
    assert network.frames_sent - before == 1


@pytest.mark.parametrize(
    ("regions", "signal", "mode", "seconds", "message"),
    [
        (["nowhere"], "air-raid", "live", 5, "Unknown region 'nowhere'"),
        (["north", "nowhere"], "air-raid", "live", 5, "Unknown region 'nowhere'"),
        (["north", "marsh"], "air-raid", "live", 5, "'marsh'.* is empty"),
        (["\ud800\0"], "air-raid", "live", 5, "Unknown region"),
        ([], "air-raid", "live", 5, "from 1 to"),
        (["north"], "fanfare", "live", 5, "Unknown signal 'fanfare'"),
        (["north"], "", "test", 5, "Unknown signal"),
        (["north"], None, "live", 5, "needs a signal"),
        (["north"], "air-raid", "loud", 5, "Unknown mode 'loud'"),
        (["north"], "air-raid", "live", 0, "seconds"),
        (["north"], "air-raid", "live", 3601, "seconds"),
    ],
)
def test_a_bad_request_changes_nothing(network, regions, signal, mode, seconds, message):
    entries = Entry.objects.count()
    with pytest.raises(ControlError, match=message):
        activate(regions, signal, mode, seconds, actor="test")
    network.run()
    assert (network.horns(), Activation.objects.count()) == ({}, 0)
    assert Entry.objects.count() == entries


def test_an_activation_that_cannot_be_logged_is_refused_whole(network, monkeypatch):
    monkeypatch.setattr(issuing, "record", broken)
    with pytest.raises(ControlError, match="Nothing will sound"):
        network.activate("north")
    network.run()
    assert (network.horns(), Delivery.objects.count()) == ({}, 0)


def test_silence_is_sent_and_then_unknown_and_a_late_reply_corrects_it(network):
    network.cut = {"Mill"}
    activation = network.activate("north")
    assert network.counts(activation) == {"sounded": 1, "sent": 1}
    network.run(10)
    assert network.counts(activation) == {"sounded": 1, "unknown": 1}
    network.cut = set()
    network.run(6)
    assert (network.horns(), network.counts(activation)) == (NORTH, {"sounded": 2})


def test_a_dead_horn_is_failed_and_not_sounded(network):
    network.units["Mill"].horn_works = False
    assert network.counts(network.activate("north")) == {"sounded": 1, "failed": 1}


def test_a_silent_test_goes_the_whole_way_without_sound(network):
    activation = network.activate("county", "evacuate", "silent")
    assert (network.horns(), network.counts(activation)) == ({}, {"received": 3})


def test_a_test_plays_the_test_signal_and_yields_to_any_alert(network):
    network.activate("south", None, "test")
    network.activate("north")
    assert network.horns() == NORTH | {"Quay": "test"}
    network.activate("county", "evacuate", "test")
    assert network.horns() == NORTH | {"Quay": "evacuate"}


def test_a_stop_is_repeated_until_confirmed(network):
    activation = network.activate("north")
    network.cut = {"Mill"}
    stop(activation.pk, actor="test")
    network.run(3)
    assert network.horns() == {"Mill": "air-raid"}
    assert summarise([activation])[0]["stop_unconfirmed"] == 1
    network.cut = set()
    network.run(6)
    assert network.horns() == {}
    assert summarise([activation])[0]["stop_unconfirmed"] == 0


def test_a_rebooted_unit_does_not_resume_though_every_stop_to_it_is_lost(network):
    activation, mill = network.activate("north"), network.units["Mill"]
    receive = mill.receive
    mill.receive = lambda frame: isinstance(mill.verifier.open(frame), Stop) or receive(frame)
    stop(activation.pk, actor="test")
    mill.reboot()
    network.run(10)
    assert mill.starts == ["air-raid"]
    network.activate("north", "evacuate")
    assert mill.horn == "evacuate"


def test_a_unit_that_lost_its_disk_is_sent_what_stands_though_it_had_confirmed(network):
    network.activate("north")
    network.units["Mill"].disk = memory.dump([])
    network.units["Mill"].reboot()
    network.run()
    assert network.horns() == NORTH


def test_nothing_sounds_after_its_end_when_the_link_returns(network):
    network.ready, network.cut = False, set(network.units)
    activation = network.activate("north", seconds=5)
    network.run(5)
    network.ready, network.cut = True, set()
    network.run(6)
    assert (network.units["Mill"].starts, network.counts(activation)) == ([], {"unknown": 2})


def test_a_new_worker_loses_nothing_and_doubles_nothing(network):
    network.cut = {"Mill"}
    activation = network.activate("north")
    network.cut = set()
    network.restart_worker()
    network.run()
    assert network.counts(activation) == {"sounded": 2}
    assert network.units["Mill"].starts == network.units["School"].starts == ["air-raid"]


def test_orders_go_out_while_the_worker_cannot_store(network, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(backlog, "_move", broken)
        activation = network.activate("north")
        assert network.horns() == NORTH
    network.run()
    assert network.counts(activation) == {"sounded": 2}


def test_an_all_clear_ends_the_alert_on_its_own_units_only(network):
    network.activate("county", "evacuate")
    network.activate("north", "all-clear", seconds=3)
    assert network.horns() == {"Mill": "all-clear", "School": "all-clear", "Quay": "evacuate"}
    network.run(4)
    assert network.horns() == {"Quay": "evacuate"}


@pytest.mark.parametrize("mode", ["test", "silent"])
def test_a_tested_all_clear_leaves_a_live_alert_sounding(network, mode):
    network.activate("north")
    network.activate("north", "all-clear", mode)
    assert network.horns() == NORTH


def test_an_all_clear_does_not_resume_after_a_new_alert(network):
    network.activate("north", "all-clear", seconds=60)
    network.activate("north", seconds=2)
    network.run(3)
    assert network.units["Mill"].starts == ["all-clear", "air-raid"]


@pytest.mark.parametrize("minutes", [-6, 6])
def test_a_jump_of_the_server_clock_does_not_silence_a_fresh_alert(network, minutes):
    network.now += timedelta(minutes=minutes)
    activation = network.activate("north", seconds=20)
    network.run(2)
    assert (network.horns(), network.counts(activation)) == (NORTH, {"sounded": 2})
    network.run(18)
    assert network.horns() == {}


@pytest.mark.parametrize("seed", range(5))
def test_on_a_lossy_link_every_unit_sounds_once_and_is_stopped(network, seed):
    chance = random.Random(seed)
    network.loses = lambda: chance.random() < 0.3
    activation = network.activate("county", seconds=600)
    network.run(60, step_s=1)
    assert (len(network.horns()), network.counts(activation)) == (3, {"sounded": 3})
    stop(activation.pk, actor="test")
    network.run(60, step_s=1)
    assert network.horns() == {}
    assert [unit.starts for unit in network.units.values()] == [["air-raid"]] * 3


def test_a_flood_delays_repeats_but_neither_a_first_send_nor_for_long(network):
    def flood(seconds):
        for _ in range(seconds * 2):
            network.dispatcher.step([Heard(999, b"")] * 100, network.now)
            network.run(0.5, step_s=0.5)

    network.cut = {"Mill"}
    activate(["north"], "air-raid", "live", actor="test")
    flood(1)
    network.cut = set()
    flood(3)
    assert network.horns() == {"School": "air-raid"}
    flood(8)
    assert network.horns() == NORTH
