import random
from dataclasses import replace
from datetime import timedelta

import pytest

from control.health import alarms, history, overview
from control.health.models import Fault as Stored
from control.health.models import Sample, UnitHealth
from control.links import Heard
from control.logbook.models import Entry
from control.protocol import Fault, Readings, Status, Telemetry


def measure(network, wall_ahead_s=0, wait_s=31, **values):
    unit = network.units["Mill"]
    wall_s = network.now.timestamp() + wall_ahead_s
    unit.core.measure(Telemetry(**values), wall_s, now=unit.uptime_s)
    network.run(wait_s, step_s=1)


def mill():
    return UnitHealth.objects.get(unit__name="Mill")


def test_what_a_unit_measures_reaches_the_server(network):
    measure(network, 45, battery_volts=25.37, temperature_c=-3, firmware=(1, 4, 2))
    health = mill()
    assert (health.battery_volts, health.temperature_c, health.firmware) == (25.37, -3, "1.4.2")
    assert (health.link_percent, health.messages_missing) == (100, 0)
    assert health.clock_offset_s == pytest.approx(45, abs=1)
    assert network.faults() == set()
    assert max(map(len, network.units["Mill"].sent), default=0) <= 51


@pytest.mark.parametrize("offset_s", [360, -360, -1.8e9])
def test_a_wrong_clock_shows_and_silences_nothing(network, offset_s):
    measure(network, offset_s)
    assert network.faults() == {("Mill", "clock")}
    network.activate("north")
    assert "Mill" in network.horns()


def test_temperature_is_held_to_its_limits_with_a_deadband(network):
    for heat_c, faulty in ((40, False), (41, True), (39, True), (38, False), (-6, True)):
        measure(network, temperature_c=heat_c)
        assert bool(network.faults()) == faulty, heat_c


def test_each_failed_amplifier_is_named_and_announced(network):
    network.chores.append(alarms.review)
    network.units["Mill"].sense(Readings(faults=Fault.AMPLIFIER))
    measure(network, failed_amplifiers=0b010, wait_s=2)
    alarms.accept(overview.alarms(), "duty")
    measure(network, failed_amplifiers=0b110, wait_s=2)
    fault = Stored.objects.get()
    assert (fault.description, fault.waiting) == ("Amplifier fault: no. 2, 3", True)


def test_link_quality_follows_the_share_of_frames_lost(network):
    chance = random.Random(7)
    network.loses = lambda: chance.random() < 0.4
    seen = []
    for _ in range(8):
        network.run(600, step_s=15)
        seen.append(mill().link_percent)
    assert sum(seen[2:]) / 6 == pytest.approx(60, abs=10)
    assert ("Mill", "link") in network.faults()
    network.loses = lambda: False
    network.run(900, step_s=15)
    assert network.faults() == set()


def test_a_reboot_or_one_outage_is_not_a_poor_link(network):
    network.run(300, step_s=15)
    network.units["Mill"].reboot()
    network.run(3, step_s=1)
    assert mill().link_percent == 100
    network.cut = {"Mill"}
    network.run(1500, step_s=30)
    network.cut = set()
    network.run(60, step_s=5)
    assert network.faults() == set()


def test_history_is_kept_on_change(network):
    network.chores.append(history.study)
    for percent in (90, 90, 89, 90, 87, 87):
        network.units["Mill"].sense(Readings(True, percent))
        network.run(35, step_s=5)
    kept = Sample.objects.filter(unit__name="Mill", battery_percent__isnull=False).order_by("pk")
    first_day = kept.filter(at__date=kept[0].at.date())  # midnight adds one
    assert list(first_day.values_list("battery_percent", flat=True)) in ([90, 87], [90])
    assert kept.last().battery_percent == 87


def test_history_is_thinned_with_age(network):
    start = network.now.replace(hour=0, minute=0, second=0) + timedelta(days=1)
    for step in range(10 * 48):
        now = start + step * timedelta(minutes=30)
        UnitHealth.objects.filter(unit__name="Mill").update(
            heard_at=now, temperature_c=step % 2 * 10, unstudied=True
        )
        history.study(now)
    history.thin(start + timedelta(days=10))
    times = Sample.objects.filter(unit__name="Mill").values_list("at", flat=True)
    a_day = [sum((at - start).days == day for at in times) for day in range(10)]
    assert a_day == [1, 1, 1, 24, 24, 24, 24, 24, 24, 48]
    history.thin(start + timedelta(days=411))
    assert not Sample.objects.exists()


def test_a_raving_unit_fills_neither_history_nor_the_log_book(network):
    network.chores += [alarms.review, history.study]
    key, chance, before = network.units["Quay"].key, random.Random(1), Entry.objects.count()
    for _ in range(60):
        now_ms = round(network.now.timestamp() * 1000)
        for n in range(3):
            readings = Readings(
                chance.random() < 0.5, chance.randrange(101), Fault.CHARGER * (n % 2)
            )
            telemetry = Telemetry(chance.randrange(256), 1e9, chance.randrange(-200, 200), 0, 10**9)
            status = Status(network.keys.signer.key_id, now_ms + n, False, readings)
            frame = key.seal(replace(status, telemetry=telemetry))
            network.dispatcher.step([Heard(key.address, frame)], network.now)
        network.run(1, step_s=1)
    assert Sample.objects.filter(unit__name="Quay").count() <= 8
    assert Entry.objects.count() - before <= 8
    assert network.counts(network.activate("north")) == {"sounded": 2}
