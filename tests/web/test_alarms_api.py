"""Who may see, accept and shelve which alarms."""

import pytest

from control.health import alarms
from control.protocol import Fault, Readings
from tests.support.api import client_for, post


@pytest.fixture
def ids(network):
    """A blown fuse at Mill, in the north, and at Quay, in the south."""
    network.chores.append(alarms.review)
    for name in ("Mill", "Quay"):
        network.units[name].sense(Readings(battery_percent=77, faults=Fault.FUSE))
    network.run()
    return {alarm["unit"]: alarm["id"] for alarm in listed(client_for("admin"))}


def listed(client):
    return client.get("/api/v1/alarms").json()["items"]


@pytest.mark.parametrize("role", ["viewer", "planner"])
def test_a_role_that_only_watches_silences_nothing(ids, role):
    client, shelf = client_for(role), {"reason": "Later", "hours": 1}
    assert post(client, "/alarms/accept", {"ids": [ids["Mill"]]}).status_code == 403
    assert post(client, f"/alarms/{ids['Mill']}/shelve", shelf).status_code == 403
    assert post(client, "/simulator/troubles", {"troubles": ["fuse"]}).status_code == 403
    assert [alarm["waiting"] for alarm in listed(client)] == [True, True]


def test_a_regional_technician_reaches_only_that_region(ids):
    north, shelf = client_for("technician", "north"), {"reason": "Later", "hours": 1}
    assert [alarm["unit"] for alarm in listed(north)] == ["Mill"]
    assert post(north, "/alarms/accept", {"ids": list(ids.values())}).json() == {"accepted": 1}
    assert post(north, f"/alarms/{ids['Quay']}/shelve", shelf).status_code == 404
    assert north.get("/api/v1/health?unit=Quay").status_code == 403
    assert north.get("/api/v1/health?unit=Mill").json()["readings"]["battery_percent"] == 77
    waiting = {alarm["unit"]: alarm["waiting"] for alarm in listed(client_for("viewer"))}
    assert waiting == {"Mill": False, "Quay": True}


def test_a_real_unit_cannot_be_given_a_trouble(network):
    answer = post(
        client_for("admin"), "/simulator/troubles", {"units": ["Mill"], "troubles": ["fuse"]}
    )
    assert answer.status_code == 422 and "simulated" in answer.json()["detail"]
