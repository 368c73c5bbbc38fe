"""What a token or a stream may still do, and what one region can learn of another."""

import math
from datetime import timedelta

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from django.test import Client

from control import ControlError
from control.fleet.models import Unit
from tests.support.api import client_for, post, visitor
from web.accounts.tokens import add_token
from web.accounts.users import add_user, change_user, find_user, set_password
from web.console import views
from web.planner.jobs import known_names
from web.planner.models import Study

RAID = {"signal": "air-raid", "mode": "live"}


@pytest.fixture
def duty(network):
    add_user("chief", "admin", actor="test")
    add_user("duty", "dispatcher", actor="test")
    return find_user("duty")


def bearer(user, **limits):
    token = add_token(user, "gauge", actor="test", **{"right": "dispatch"} | limits)
    return Client(headers={"Authorization": f"Bearer {token}"})


def change(user, role="dispatcher", regions=(), active=True):
    change_user(user, role=role, regions=regions, active=active, actor="test")


@pytest.mark.parametrize(
    ("tokens", "users", "names"),
    [
        ("north", "county", {"Mill", "School"}),
        ("county", "south", {"Quay"}),
        ("north", "south", set()),
    ],
)
def test_a_token_reaches_only_what_both_it_and_its_user_do(network, duty, tokens, users, names):
    client = bearer(duty, regions=[tokens])
    change(duty, regions=[users])
    assert {unit["name"] for unit in client.get("/api/v1/units").json()["items"]} == names
    post(client, "/activations", RAID | {"polygon": [[29, 49], [32, 49], [30, 52]]})
    network.run()
    assert set(network.horns()) == names


def test_a_token_loses_what_its_user_loses_and_ends_on_its_day(network, duty):
    client = bearer(duty, days=2)
    change(duty, "viewer")
    assert post(client, "/activations", RAID | {"regions": ["north"]}).status_code == 403
    network.now += timedelta(hours=47)
    assert client.get("/api/v1/units").status_code == 200
    network.now += timedelta(hours=1)
    assert client.get("/api/v1/units").status_code == 401


@pytest.mark.parametrize(
    "limits", [{"right": "dispatch"}, {"right": "read", "regions": ["south"]}, {"days": 0}]
)
def test_a_token_cannot_be_made_wider_than_its_user(duty, limits):
    change(duty, "technician", ["north"])
    with pytest.raises(ControlError):
        bearer(duty, **{"right": "read"} | limits)


@pytest.mark.parametrize(
    "end",
    [
        lambda user, client: client.post("/sign-out"),
        lambda user, client: set_password(user, "another one", actor="test"),
        lambda user, client: change(user, active=False),
        lambda user, client: change(user, regions=["south"]),
    ],
    ids=["signed out", "new password", "shut out", "moved"],
)
def test_an_open_stream_ends_with_the_right_to_it(duty, monkeypatch, end):
    monkeypatch.setattr(views, "REFRESH_S", 0)
    monkeypatch.setattr(views, "PEOPLE_REFRESH_S", 0)
    client = visitor("dispatcher")
    stream, user = client.get("/events").streaming_content, find_user("dispatcher")

    async def rounds():
        count = 0
        async for event in stream:
            count += event.startswith(b"event: gateways")
            assert count <= 2
            if count == 2 and event.startswith(b"event: gateways"):
                await sync_to_async(end)(user, client)
        return count

    assert async_to_sync(rounds)() == 2


def test_shapes_and_names_tell_nothing_of_another_regions_sirens(network):
    def answer(**area):
        found = post(south, "/activations/preview", RAID | area)
        return found.status_code, found.text.replace("Mill", "Moll")

    south, circle = client_for("viewer", "south"), {"lon": 30.02, "radius_m": 100}
    assert answer(circle=circle | {"lat": 50.15}) == answer(circle=circle | {"lat": 50.14})
    assert answer(units=["Mill"]) == answer(units=["Moll"])
    short, long = ([[30, 50], [30.1, 50], [30.1, lat], [30, lat]] for lat in (50.14, 50.16))
    assert answer(polygon=short) == answer(polygon=long)


def test_a_shape_finds_no_far_siren_by_who_hears_it(commissioned):
    def neighbours(role, *regions):
        # From round the one siren to just short of the other.
        west = [[barn.lon - 0.001, barn.lat + d] for d in (0.002, -0.002)]
        east = [[kiln.lon - 0.001, kiln.lat + d] for d in (-0.002, 0.002)]
        shape = {"polygon": west + east}
        found = post(client_for(role, *regions), "/activations/preview", RAID | shape).json()
        return {each["unit"] for each in found["people"]["neighbours"]}

    barn, kiln = (Unit.objects.get(name=name) for name in ("Barn", "Kiln"))
    assert "Kiln" in neighbours("admin") and "Kiln" not in neighbours("viewer", "west")


def test_a_regional_planners_site_takes_no_name_from_another_regions_siren(network):
    def placed(maker, *regions):
        add_user(maker, "planner", regions=regions, actor="test")
        known = known_names(Study.objects.create(name="Any", made_by=maker))
        assert len(known) == 3
        return {name for name, lon, _ in known if math.isfinite(lon)}

    assert (placed("all"), placed("own", "south")) == ({"Mill", "School", "Quay"}, {"Quay"})


def test_a_regional_token_cannot_cut_its_users_wider_microphone(plant):
    add_user("duty", "dispatcher", actor="test")
    keyed, duty = plant.key("plant"), find_user("duty")
    path = f"/microphone/{keyed.pk}/release"
    assert post(bearer(duty, regions=["hall"]), path).status_code == 403
    assert plant.speak(keyed, 2)["Store"] == "voice"
    assert post(bearer(duty, regions=["plant"]), path).status_code == 200
