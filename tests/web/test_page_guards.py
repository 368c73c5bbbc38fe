"""Who may open and press what, and how long a session lasts."""

import subprocess
import sys
import time
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone

from control.fleet.models import Unit
from control.logbook.models import Entry
from tests.support.api import visitor
from web.accounts.models import User
from web.accounts.users import add_user

ROLES = "admin", "planner", "dispatcher", "technician", "viewer"
FIRST = {"do": "first", "name": "root", "password": "correct horse", "again": "correct horse"}


def unit_page(name):
    return f"/sirens/{Unit.objects.get(name=name).pk}"


def test_each_page_and_button_is_for_its_roles_alone(network):
    maintainers, mill = {"admin", "dispatcher", "technician"}, unit_page("Mill")
    allowed = {
        ("/users", None): {"admin"},
        ("/studies", None): {"admin", "planner"},
        ("/rooms", None): {"admin", "planner"},
        ("/plans/1/sirens", None): {"admin", "planner"},
        ("/plans/1/commission", None): {"admin", "planner"},
        ("/gateways/00800000a0001234", None): {"admin"},
        ("/scenarios/flood", None): {"admin", "dispatcher"},
        ("/messages", "remove"): {"admin", "dispatcher"},
        ("/schedules", "schedule"): {"admin", "dispatcher"},
        ("/sources/any", None): {"admin"},
        ("/sources?new=cap", "source"): {"admin"},
        ("/rules/any", None): {"admin", "dispatcher"},
        ("/rules", "pause"): {"admin", "dispatcher"},
        ("/alerts", "close"): {"admin", "dispatcher"},
        ("/geocodes", "geocode"): {"admin", "dispatcher"},
        ("/regions", "import"): {"admin"},
        ("/regions", "release"): {"admin"},
        ("/sirens", "import"): {"admin"},
        ("/gateways", "add"): {"admin"},
        ("/logbook", "note"): maintainers,
        (mill, "test"): maintainers,
        (mill, "inspection"): maintainers,
        (mill, "file"): {"admin", "technician"},
        (mill, "secret"): {"admin", "technician"},
    }
    clients = {role: visitor(role) for role in ROLES}
    for (path, do), roles in allowed.items():
        answers = {r: c.post(path, {"do": do}) if do else c.get(path) for r, c in clients.items()}
        assert {r for r, answer in answers.items() if answer.status_code != 403} == roles, (
            path,
            do,
        )
        assert Client().post(path, {"do": do or ""}).status_code in (302, 405)


def test_a_regional_administrator_cannot_widen_their_reach_or_see_beyond_it(network):
    north = visitor("admin", "north")
    for path in ("/users", "/plans/1/commission", "/scenarios/flood"):
        assert north.get(path).status_code == 403
    assert north.post(unit_page("Quay"), {"do": "file"}).status_code == 404
    assert b"unit_key" in north.post(unit_page("Mill"), {"do": "file"}).content
    assert Entry.objects.filter(kind="unit-file-taken").get().unit == "Mill"
    for path in ("/sirens", "/repairs", "/regions", "/logbook", "/schedules"):
        assert not {b"Quay", b"South"} & set(north.get(path).content.replace(b">", b" ").split())
    assert north.get("/status").json()["units"]["total"] == 2


def test_a_regional_planner_has_only_their_own_studies(network):
    everywhere, north = visitor("planner"), visitor("planner", "north")
    theirs, own = (
        c.post("/studies", {"do": "study", "name": "X"}).url for c in (everywhere, north)
    )
    assert [north.get(url).status_code for url in (theirs, own)] == [404, 200]
    assert everywhere.get(own).status_code == 200


def test_a_form_from_another_site_changes_nothing(network):
    client, secret = (
        visitor("admin", enforce_csrf_checks=True),
        Unit.objects.get(name="Mill").secret,
    )
    assert client.post(unit_page("Mill"), {"do": "secret"}).status_code == 403
    assert Unit.objects.get(name="Mill").secret == secret


@pytest.mark.parametrize(
    "origin",
    [
        {"REMOTE_ADDR": "192.0.2.1"},
        {"HTTP_X_FORWARDED_FOR": "192.0.2.1"},
        {"HTTP_HOST": "testserver"},
    ],
)
def test_only_someone_at_the_server_can_become_its_first_administrator(keys, origin):
    local = {"HTTP_HOST": "localhost:8000"}
    assert Client().post("/setup", FIRST, **local | origin).status_code == 403
    assert not User.objects.exists()
    Client().post("/setup", FIRST, **local)
    Client().post("/setup", FIRST | {"name": "second"}, **local)
    assert list(User.objects.values_list("username", "role")) == [("root", "admin")]


def test_a_session_lasts_as_long_as_someone_is_watching(keys, monkeypatch):
    watching, away, start = visitor("dispatcher"), visitor("viewer"), timezone.now()
    for days in (0, 10, 20, 30):
        now = start + timedelta(days=days)
        monkeypatch.setattr(timezone, "now", lambda now=now: now)
        monkeypatch.setattr(time, "time", now.timestamp)
        assert watching.get("/status").status_code == 200
    assert away.get("/status", headers={"Accept": "application/json"}).status_code == 401
    assert Session.objects.filter(expire_date__gt=now).count() == 1


def test_a_refusal_is_in_the_readers_language_but_a_program_gets_english(network):
    body, ukrainian = {"regions": ["nowhere"], "mode": "test"}, {"Accept-Language": "uk"}
    token = add_user("feed", "dispatcher", actor="test").token
    person = visitor("dispatcher", headers=ukrainian)
    program = Client(headers=ukrainian | {"Authorization": f"Bearer {token}"})
    first, second = (
        each.post("/api/v1/activations", body, content_type="application/json").json()["detail"]
        for each in (person, program)
    )
    assert "регіон" in first and "region" in second and "nowhere" in first


def test_the_site_itself_never_loads_the_gis_stack(uvaha):
    script = "import sys, web.asgi, web.urls, web.serve.chores; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], env=uvaha.environment, text=True
    )
    assert not {"numba", "geopandas", "pandas", "rasterio", "shapely"} & set(loaded.split())
