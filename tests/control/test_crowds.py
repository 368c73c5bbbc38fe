"""What a large fleet changes: who gives way, for how long, and what is not done twice."""

from datetime import timedelta

import pytest

from control.dispatch import backlog, rush, worker
from control.dispatch.activations import activate
from control.health import history
from control.health.models import Battery, Sample
from control.protocol import Readings, TimeReply
from tests.support.network import extend

CROWD = [f"Siren {n}" for n in range(220)]


@pytest.fixture
def crowd(network, tmp_path):
    rows = "".join(f"{name},50.05,{30.001 + n / 10_000}\n" for n, name in enumerate(CROWD))
    extend(network, tmp_path, f"name,lat,lon\n{rows}")
    return network


def test_health_waits_for_a_large_alerts_answers_but_no_longer_than_five_seconds(crowd):
    crowd.cut = set(CROWD)
    activation = crowd.activate("county")
    crowd.units["Mill"].sense(Readings(mains=False))
    crowd.run(2)
    assert rush.is_on(crowd.now) and crowd.counts(activation)["sounded"] == 3
    assert crowd.faults() == set()
    crowd.run(3)
    assert not rush.is_on(crowd.now) and crowd.faults() == {("Mill", "mains")}


def test_alerts_one_after_another_cannot_hide_a_fault(crowd, monkeypatch):
    for module in (backlog, worker):
        monkeypatch.setattr(module, "BATCH", 1)  # as with thousands of units
    crowd.cut = set(CROWD)
    crowd.activate("south")
    for name in ("Mill", "School"):
        crowd.units[name].sense(Readings(mains=False))
    for _ in range(4):
        activate(["south"], "air-raid", "live", 60, actor="test")
        crowd.run(2)
    assert rush.is_on(crowd.now) and crowd.faults() == {("Mill", "mains"), ("School", "mains")}


def test_a_rush_ends_with_its_answers_and_a_small_alert_makes_none(crowd):
    activate(["north"], "air-raid", "live", 60, actor="test")
    assert not rush.is_on(crowd.now)
    activate(["south"], "air-raid", "live", 60, actor="test")
    assert rush.is_on(crowd.now)
    crowd.run(1)
    assert len(crowd.horns()) == 223 and not rush.is_on(crowd.now)


def test_a_crowd_that_asks_twice_is_answered_once_and_a_lost_answer_is_still_made_good(crowd):
    crowd.activate("south")
    crowd.run(6, step_s=1)
    replies, send = [], crowd.send

    def count_replies(frame, addresses):
        if isinstance(crowd.units["Quay"].verifier.open(frame), TimeReply):
            replies.append(frame)
            if replies[1:]:  # the first is lost
                send(frame, addresses)
        else:
            send(frame, addresses)

    crowd.send = count_replies
    for name in CROWD:
        crowd.units[name].reboot()
        crowd.units[name].wait(1)
    crowd.run(0.5)
    assert len(replies) == 220 and len(crowd.horns()) == 220
    crowd.run(7)
    assert len(crowd.horns()) == 221


def test_steady_heartbeats_are_seldom_studied_and_a_change_is_at_once(network):
    def studied_ago(name):
        return network.now - Battery.objects.get(unit__name=name).seen_at

    network.chores.append(history.study)
    network.units["Mill"].sense(Readings(True, 90))
    network.units["Quay"].sense(Readings(False, 90))
    network.run(300, step_s=10)
    assert studied_ago("Quay") <= timedelta(seconds=30) and studied_ago("Mill") > timedelta(
        minutes=3
    )
    network.run(400, step_s=10)
    assert studied_ago("Mill") < timedelta(minutes=2)
    network.units["Mill"].sense(Readings(True, 85))
    network.run(30, step_s=10)
    assert Sample.objects.filter(unit__name="Mill").last().battery_percent == 85
