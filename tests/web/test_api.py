import pytest
from django.core.management import call_command
from django.test import Client

from control.dispatch.models import Activation
from tests.support.api import client_for, post
from web.accounts.models import Token
from web.accounts.users import add_user

ALERT = {"regions": ["north"], "signal": "attention-all", "mode": "live", "seconds": 60}
READS = ["/activations", "/activations/1", "/units", "/regions", "/faults"]


@pytest.fixture
def dispatcher(network):
    return client_for("dispatcher")


def test_it_sounds_reports_and_stops(network, dispatcher):
    made = post(dispatcher, "/activations", ALERT)
    network.run()
    assert made.status_code == 201
    assert network.horns() == {"Mill": "attention-all", "School": "attention-all"}
    path = f"/activations/{made.json()['id']}"
    counts = {"total": 2, "sent": 0, "received": 0, "sounded": 2, "failed": 0, "unknown": 0}
    assert dispatcher.get(f"/api/v1{path}").json()["units"] == counts
    assert [post(dispatcher, f"{path}/stop").json()["state"] for _ in "12"] == ["stopped"] * 2
    network.run()
    assert network.horns() == {}
    assert dispatcher.get("/api/v1/activations").json()["items"][0]["units"] == counts


def test_a_repeated_request_sounds_once_even_after_a_stop(network, dispatcher):
    first = post(dispatcher, "/activations", ALERT, **{"Idempotency-Key": "a"}).json()
    network.run()
    post(dispatcher, f"/activations/{first['id']}/stop")
    again = post(dispatcher, "/activations", ALERT, **{"Idempotency-Key": "a"})
    network.run()
    assert (again.status_code, again.json()["id"]) == (200, first["id"])
    assert (network.horns(), network.units["Mill"].starts) == ({}, ["attention-all"])


def test_a_key_reused_for_another_request_is_a_conflict(network, dispatcher):
    south, key = ALERT | {"regions": ["south"]}, {"Idempotency-Key": "a"}
    post(dispatcher, "/activations", ALERT, **key)
    clash = post(dispatcher, "/activations", south, **key)
    assert clash.status_code == 409 and "different request" in clash.json()["detail"]
    assert post(client_for("admin"), "/activations", south, **key).status_code == 201


@pytest.mark.parametrize(
    "body",
    [
        ALERT | {"regions": ["nowhere"]},
        ALERT | {"regions": ["marsh"]},
        ALERT | {"regions": []},
        ALERT | {"regions": "north"},
        ALERT | {"regions": ["\ud800"]},
        ALERT | {"signal": "fanfare"},
        ALERT | {"mode": "LOUD"},
        ALERT | {"seconds": 10**30},
        ALERT | {"seconds": True},
        ALERT | {"second": 5},
        {"regions": ["north"], "signal": "air-raid"},
        "{",
        "[]",
        "[" * 100_000,
        '{"regions": ["' + "x" * 300_000 + '"]}',
    ],
    ids=lambda body: ascii(body)[-40:],
)
def test_a_bad_request_is_refused_and_changes_nothing(dispatcher, body):
    assert post(dispatcher, "/activations", body).status_code in (400, 413, 422)
    assert not Activation.objects.exists()


@pytest.mark.parametrize("id", [7, 10**30])
def test_an_unknown_activation_is_not_found(dispatcher, id):
    assert dispatcher.get(f"/api/v1/activations/{id}").status_code == 404
    assert post(dispatcher, f"/activations/{id}/stop").status_code == 404


@pytest.mark.parametrize("role", ["planner", "technician", "viewer"])
def test_other_roles_may_look_but_neither_sound_nor_stop(network, role):
    activation, client = network.activate("south"), client_for(role)
    assert post(client, "/activations", ALERT).status_code == 403
    assert post(client, f"/activations/{activation.pk}/stop").status_code == 403
    assert client.get(f"/api/v1/activations/{activation.pk}").status_code == 200
    network.run()
    assert network.horns() == {"Quay": "air-raid"}


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer wrong"}])
def test_a_stranger_gets_nothing(network, headers):
    stranger = Client(enforce_csrf_checks=True, headers=headers)
    assert {stranger.get(f"/api/v1{path}").status_code for path in READS} == {401}
    assert post(stranger, "/activations", ALERT).status_code == 401
    assert post(stranger, "/activations/1/stop").status_code == 401
    assert (stranger.get("/").status_code, stranger.get("/events").status_code) == (302, 401)


def test_a_console_session_needs_its_csrf_token(network):
    made = add_user("duty", "dispatcher", actor="test")
    browser = Client(enforce_csrf_checks=True)
    assert browser.login(username="duty", password=made.password)
    assert post(browser, "/activations", ALERT).status_code == 403
    browser.get("/")
    token = {"X-CSRFToken": browser.cookies["csrftoken"].value}
    assert post(browser, "/activations", ALERT, **token).status_code == 201


def test_a_token_is_stored_hashed_and_a_reset_revokes_it(network, dispatcher):
    made = add_user("dispatcher", "dispatcher", actor="test", reset=True)
    assert dispatcher.get("/api/v1/units").status_code == 401
    assert made.token not in str(list(Token.objects.values()))


def test_lists_come_in_pages(network, dispatcher):
    page = dispatcher.get("/api/v1/units?limit=1&offset=1").json()
    (quay,) = page["items"]
    assert (page["count"], quay["name"], quay["online"]) == (3, "Quay", True)
    assert quay["regions"] == ["county", "south"]
    regions = dispatcher.get("/api/v1/regions").json()["items"]
    assert regions[2] == {"code": "north", "name": "North district", "parent": "county", "units": 2}
    for query in ("limit=0", "limit=10001", "offset=-1", f"offset={10**30}"):
        assert dispatcher.get(f"/api/v1/units?{query}").status_code == 422


def test_faults_name_their_unit(network, dispatcher):
    network.cut = {"Quay"}
    network.run(100, step_s=5)
    (fault,) = dispatcher.get("/api/v1/faults").json()["items"]
    assert (fault["unit"], fault["kind"], fault["disabling"]) == ("Quay", "offline", True)


def test_the_migrations_match_the_models(db, capsys):
    call_command("makemigrations", "--check", "--dry-run")
    assert "No changes" in capsys.readouterr().out
