"""After a restore nothing sounds by itself, and all that is asked for anew does."""

from datetime import timedelta

import pytest

from control.dispatch import issuing
from control.dispatch.activations import stop
from control.dispatch.approval import set_rule
from control.dispatch.areas import Area
from control.dispatch.models import Activation
from control.feeds.proposals import open_proposals
from control.notify import outbox
from control.notify.models import Notice
from control.notify.recipients import add_recipient
from control.voice import channels, player
from tests.support import upkeep
from tests.support.bench import BenchUnit
from tests.support.feeds import NORTHERN, SOUTH, Cap, info
from tests.support.hall import add_recording, murmur
from web.recovery.backup import back_up
from web.recovery.restore import restore


@pytest.fixture
def back(tmp_path):
    """Makes a backup, and returns the way back to it."""

    def back(network):
        back_up(tmp_path / "backup.zip", actor="test")

        def go_back():
            restored = restore(tmp_path / "backup.zip", replace=True, actor="test")
            network.restart_worker()
            return restored

        return go_back

    return back


def test_what_stood_is_neither_sent_again_nor_silenced(network, back):
    network.cut = {"Mill"}
    standing = network.activate("north")
    restored = back(network)()
    assert f"Activations {standing.pk} are not sent again" in restored.warnings[2]
    network.cut = set()
    network.units["Mill"].reboot()
    network.run(10)
    assert network.horns() == {"School": "air-raid"}


def test_a_stop_from_before_the_backup_still_reaches_a_unit_that_missed_it(network, back):
    standing = network.activate("south")
    network.cut = {"Quay"}
    stop(standing.pk, actor="test")
    back(network)()
    network.cut = set()
    network.run(2)
    assert not network.horns()


def test_what_waited_for_approval_is_cancelled_and_nobody_is_told_again(network, back):
    add_recipient("duty", "https://duty.example.org/hook", actor="test")
    network.activate("south", mode="silent")
    outbox.follow(network.now)
    assert Notice.objects.exists()
    set_rule(1, 5, actor="test")
    network.activate("north")
    back(network)()
    network.run(10)
    outbox.follow(network.now)
    assert not network.horns() and not Notice.objects.exists()


def test_order_numbers_do_not_repeat_even_at_the_same_instant(network, back, monkeypatch):
    go_back, instant = back(network), network.now
    monkeypatch.setattr(issuing, "_numbers", issuing._Numbers())
    lost = network.activate("south")
    stop(lost.pk, actor="test")
    network.run(1)
    go_back()
    monkeypatch.setattr(issuing, "_numbers", issuing._Numbers())  # as a new process has
    network.now = instant
    anew = network.activate("south")
    assert anew.pk == lost.pk and anew.number != lost.number
    assert network.units["Quay"].starts == ["air-raid", "air-raid"]


def test_a_scheduled_test_does_not_run_twice(network, back):
    due = upkeep.schedule(network, "south", seconds=5)
    go_back = back(network)
    upkeep.go_to(network, due)
    upkeep.run(network, 8)
    go_back()
    upkeep.run(network, 8)
    assert network.units["Quay"].starts == ["test"]
    upkeep.go_to(network, due + timedelta(days=1))
    upkeep.run(network, 2)
    assert network.horns() == {"Quay": "test"}


def test_a_sites_timers_and_the_player_do_not_go_on(plant, back):
    plant.trip("hall-smoke")
    add_recording("speech", murmur(3), emergency=True)
    player.play("speech", Area(["store"]), actor="duty")
    back(plant)()
    count = Activation.objects.count()
    plant.units = {name: BenchUnit(plant.keys.signer, u.key) for name, u in plant.units.items()}
    assert not channels.any_open()
    plant.skip(200)
    assert Activation.objects.count() == count
    assert not any(unit.starts for unit in plant.units.values())
    plant.trip("hall-smoke", b"1")  # a fresh report counts, though it was closed at the backup
    plant.run()
    assert set(plant.horns()) == {"Hall", "Office"}


def test_alerts_from_before_the_restore_are_only_proposed(watch, back):
    watch.source()
    watch.rule()
    onset = watch.network.now + timedelta(seconds=40)
    watch.push(Cap("delayed", infos=[info(SOUTH, effective=onset)]))
    go_back = back(watch.network)
    watch.push(alert := Cap("flood"))
    go_back()
    watch.push(alert)
    watch.run(60)
    assert watch.counts() == NORTHERN
    assert [each.reason for each in open_proposals()] == ["restored", "restored"]
    watch.push(Cap("fresh", infos=[info(SOUTH)]))
    assert watch.counts() == NORTHERN | {"Quay": 1}


def test_proposals_and_a_sensors_delay_are_dropped(watch, back):
    watch.source()
    watch.rule(action="propose")
    watch.push(Cap("flood"))
    watch.source("gauge", "sensor", regions=["north"], threshold=4, delay_s=30)
    watch.rule("river", "gauge")
    watch.push("5", "gauge")
    assert open_proposals()
    back(watch.network)()
    watch.run(60)
    assert not watch.counts() and not open_proposals()
