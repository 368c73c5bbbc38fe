"""A dispatcher who is limited to the north."""

import pytest

from control.dispatch.approval import set_rule
from tests.support.api import client_for, post

RAID = {"signal": "air-raid", "mode": "live"}


@pytest.fixture
def local(network):
    return client_for("dispatcher", "north")


@pytest.mark.parametrize(
    "area",
    [
        {"regions": ["south"]},
        {"regions": ["county"]},
        {"regions": ["north"], "units": ["Quay"]},
        {"circle": {"lat": 50.05, "lon": 30.05, "radius_m": 100}},
    ],
)
def test_it_cannot_sound_or_preview_elsewhere(network, local, area):
    for path in ("/activations", "/activations/preview"):
        assert post(local, path, RAID | area).status_code == 403
    network.run()
    assert network.horns() == {}


def test_a_shape_is_clipped_to_its_regions_with_a_warning(network, local):
    made = post(local, "/activations", RAID | {"polygon": [[29, 49], [32, 49], [30, 52]]})
    network.run()
    assert set(network.horns()) == {"Mill", "School"}
    assert "clipped" in made.json()["warnings"][0]


def test_it_stops_and_corrects_a_wider_alert_only_at_home(network, local):
    path = f"/activations/{network.activate('county').pk}"
    stopped = post(local, f"{path}/stop").json()
    network.run()
    assert network.horns() == {"Quay": "air-raid"}
    assert (stopped["state"], stopped["regions"]) == ("stopped", ["north"])
    assert post(local, f"{path}/correct").status_code == 201
    network.run()
    assert network.horns() == {"Mill": "false-alarm", "School": "false-alarm", "Quay": "air-raid"}
    assert client_for("viewer").get(f"/api/v1{path}").json()["state"] == "standing"


def test_it_sees_nothing_of_its_neighbour(network, local):
    south, county = network.activate("south"), network.activate("county")
    network.cut = {"Quay"}
    network.run(100, step_s=5)
    paths = [
        "/activations",
        f"/activations/{county.pk}/deliveries",
        "/units",
        "/regions",
        "/faults",
    ]
    for path in paths:
        answer = local.get(f"/api/v1{path}")
        assert answer.status_code == 200
        assert b"Quay" not in answer.content and b"south" not in answer.content
    assert local.get(f"/api/v1/activations/{south.pk}").status_code == 404
    assert post(local, f"/activations/{south.pk}/stop").status_code == 404


def test_a_parent_region_acts_for_its_child(network):
    post(client_for("dispatcher", "county"), "/activations", RAID | {"regions": ["south"]})
    network.run()
    assert network.horns() == {"Quay": "air-raid"}


def test_it_approves_only_what_lies_wholly_at_home(network, local):
    set_rule(1, actor="test")
    chief = client_for("admin")
    wide, near = (post(chief, "/activations", RAID | {"regions": [r]}) for r in ("county", "north"))
    assert (wide.status_code, wide.json()["state"]) == (202, "pending")
    assert post(local, f"/activations/{wide.json()['id']}/approve").status_code == 403
    assert post(local, f"/activations/{near.json()['id']}/approve").status_code == 200
    network.run()
    assert set(network.horns()) == {"Mill", "School"}
