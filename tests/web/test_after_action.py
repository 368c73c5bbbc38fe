from datetime import timedelta

import pytest

from control.dispatch.activations import correct, stop
from control.dispatch.after_action import spread
from control.dispatch.approval import approve, set_rule
from tests.support.api import client_for
from tests.support.pdf import text_of


@pytest.fixture
def viewer(network):
    return client_for("viewer")


def report(client, activation, **query):
    return client.get(f"/api/v1/activations/{activation.pk}/report", query)


def test_percentiles_are_by_nearest_rank():
    # The 95th percentile of 1 to 40 is the 38th; of five values, the last.
    assert spread(range(40, 0, -1)) == {"units": 40, "median_s": 20, "p95_s": 38, "slowest_s": 40}
    assert list(spread([15, 20, 35, 40, 50]).values()) == [5, 35, 50, 50]


def test_it_tells_who_when_which_units_and_how_fast(network, viewer):
    network.cut = {"Quay"}
    network.run(150, step_s=5)
    set_rule(2, 60, actor="test")
    asked_at, activation = network.now, network.activate("county")
    network.run(9)
    network.cut.add("School")
    approve(activation.pk, actor="Начальник")
    network.run(10)
    assert set(network.horns()) == {"Mill"}
    network.cut.remove("School")
    while "School" not in network.horns():
        network.run(0.25)
    late_s = (network.now - asked_at).total_seconds() - 10
    network.run(2)
    stop(activation.pk, actor="duty")
    network.run(2)

    told = report(viewer, activation).json()
    assert told["asked"] == {"by": "test", "at": asked_at.isoformat()}
    assert told["issued_at"] == (asked_at + timedelta(seconds=10)).isoformat()
    assert (told["approved"]["by"], [s["by"] for s in told["stopped"]]) == ("Начальник", ["duty"])
    quay, mill, school = told["deliveries"]
    assert (quay["state"], quay["after_s"], quay["faults"]) == ("unknown", None, ["offline"])
    assert quay["why"] == "It never answered; its stop is unconfirmed"
    assert 0 < mill["after_s"] <= 1 and late_s <= school["after_s"] <= late_s + 1
    speed = [told["speed"][key] for key in ("units", "median_s", "p95_s", "slowest_s")]
    assert speed == [2, mill["after_s"], school["after_s"], school["after_s"]]
    assert told["people"] is None

    text = " ".join(report(viewer, activation, format="text").content.decode().split())
    for form in (text, text_of(report(viewer, activation, format="pdf").content)):
        assert "UTC by Начальник" in form and "3: 2 sounded, 1 unknown" in form
        assert f"Slowest {school['after_s']:.2f} s" in form and "People warned unknown" in form


def test_an_all_clear_and_a_correction_are_named(network, viewer):
    first = network.activate("north")
    clear = network.activate("north", "all-clear")
    [ended] = report(viewer, first).json()["stopped"]
    assert (ended["kind"], ended["summary"]) == ("ended-by", f"activation {clear.pk}, all-clear")
    second = network.activate("south")
    correct(second.pk, actor="duty")
    kinds = [event["kind"] for event in report(viewer, second).json()["events"]]
    assert kinds == ["activated", "stopped", "corrected-by"]


def test_a_silent_test_is_timed_to_its_receipt(network, viewer):
    speed = report(viewer, network.activate("north", mode="silent")).json()["speed"]
    assert (speed["until"], speed["units"]) == ("received", 2)


def test_one_that_was_cancelled_has_no_order_and_no_times(network, viewer):
    set_rule(1, 60, actor="test")
    activation = network.activate("south")
    stop(activation.pk, actor="duty")
    told = report(viewer, activation).json()
    assert (told["issued_at"], told["approved"], told["speed"]["median_s"]) == (None, None, None)
    text = report(viewer, activation, format="text").content.decode()
    assert "Cancelled" in text and "No order was issued" in text


def test_a_regional_user_gets_only_their_own_units(network):
    local = client_for("viewer", "south")
    told = report(local, network.activate("county")).json()
    assert ([row["unit"] for row in told["deliveries"]], told["speed"]["units"]) == (["Quay"], 1)
    assert report(local, network.activate("north")).status_code == 404
