from datetime import timedelta

from control.health.models import Fault as StoredFault
from control.health.models import dispatch_is_ready
from control.health.overview import units_with_health
from control.links import Heard, Lost
from control.protocol import Fault, Readings, TimeRequest


def sense(network, **readings):
    unit = network.units["Mill"]
    unit.sense(Readings(**readings))
    network.run(31, step_s=1)


def mill():
    return units_with_health().get(name="Mill")


def test_a_unit_without_sensors_is_ready_with_unknown_power(network):
    assert (mill().ready, mill().mains, mill().battery_percent) == (True, None, None)
    assert network.faults() == set()


def test_faults_are_raised_and_cleared(network):
    sense(network, mains=False, battery_percent=70, faults=Fault.SPEAKER)
    assert network.faults() == {("Mill", "mains"), ("Mill", "speaker")}
    assert (mill().online, mill().ready, mill().battery_percent) == (True, False, 70)
    sense(network, mains=True, battery_percent=70)
    assert network.faults() == set()


def test_a_battery_that_hovers_at_the_limit_is_one_fault(network):
    for percent in (24, 26, 24):
        sense(network, battery_percent=percent)
    assert (network.faults(), StoredFault.objects.count()) == ({("Mill", "battery-low")}, 1)


def test_a_fault_of_newer_firmware_is_not_hidden(network):
    sense(network, faults=Fault(1 << 20))
    assert network.faults() == {("Mill", "other")}


def test_a_silent_unit_shows_within_100_seconds_and_recovers(network):
    network.cut = {"Mill"}
    network.run(98, step_s=1)
    assert (network.faults(), mill().online) == ({("Mill", "offline")}, False)
    network.cut = set()
    network.run(31, step_s=1)
    assert (network.faults(), mill().online) == (set(), True)


def test_a_replayed_status_cannot_make_a_dead_unit_look_alive(network):
    unit = network.units["Mill"]
    unit.wait(30)
    status = Heard(unit.key.address, unit.sent[-1])
    network.dispatcher.step([status, Lost(unit.key.address)], network.now)
    assert not mill().online
    network.dispatcher.step([status], network.now)
    network.restart_worker()
    network.dispatcher.step([status], network.now)
    assert not mill().online


def test_a_unit_that_hears_nothing_is_not_ready(network):
    network.units["Mill"].receive = lambda frame: None
    network.run(700, step_s=10)
    assert (network.faults(), mill().ready) == ({("Mill", "time")}, False)


def test_a_unit_that_trusts_another_key_is_a_fault(network):
    key = network.units["Mill"].key
    request = key.seal(TimeRequest(network.keys.signer.key_id ^ 1, bytes(8)))
    network.dispatcher.step([Heard(key.address, request)], network.now)
    assert (network.faults(), mill().ready) == ({("Mill", "wrong-key")}, False)


def test_rubbish_and_floods_from_one_unit_harm_no_other(network):
    key, before = network.units["Quay"].key, network.frames_sent
    request = Heard(key.address, key.seal(TimeRequest(network.keys.signer.key_id, bytes(8))))
    rubbish = [Heard(key.address, b"{"), Heard(key.address, b""), Heard(999, b"x"), Lost(999)]
    network.dispatcher.step(rubbish + [request] * 5000, network.now)
    assert network.frames_sent - before <= 50
    assert network.counts(network.activate("north")) == {"sounded": 2}


def test_dispatch_is_ready_only_while_the_worker_runs_and_has_its_link(network):
    assert dispatch_is_ready()
    network.ready = False
    network.run()
    assert not dispatch_is_ready()
    network.ready = True
    network.run()
    assert dispatch_is_ready()
    network.now += timedelta(seconds=6)
    assert not dispatch_is_ready()


def test_units_stay_online_when_the_server_clock_is_set_back(network):
    network.now -= timedelta(minutes=6)
    network.run(500, step_s=5)
    assert (mill().online, StoredFault.objects.count()) == (True, 0)
