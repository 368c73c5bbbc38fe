"""Upkeep through the API and the command line."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from control import ControlError
from control.upkeep.responsible import appoint
from tests.support import county
from tests.support.api import client_for, post
from tests.support.upkeep import go_to, run, schedule
from tests.support.waiting import wait_until
from web.accounts.models import User
from web.cli import app

NOON = {"regions": ["north"], "mode": "test", "when": "daily at 12:00", "zone": "Europe/Kyiv"}


def put(client, name, **changes):
    return client.put(f"/api/v1/schedules/{name}", NOON | changes, content_type="application/json")


def items(client, path):
    return client.get(f"/api/v1{path}").json()["items"]


def test_only_those_who_may_dispatch_set_schedules_and_only_in_their_regions(network):
    admin, north = client_for("admin"), client_for("dispatcher", "north")
    technician = client_for("technician")
    assert put(admin, "all", regions=["county"]).status_code == 200
    assert put(admin, "quay", regions=["south"]).status_code == 200
    assert put(technician, "own").status_code == 403
    assert put(north, "own", regions=["south"]).status_code == 403
    assert put(north, "all").status_code == 403
    assert north.delete("/api/v1/schedules/all").status_code == 403
    for wrong in ({"mode": "live"}, {"signal": "air-raid"}, {"when": "soon"}, {"regions": []}):
        assert put(north, "own", **wrong).status_code == 422
    assert "T12:00:00+0" in put(north, "own").json()["next"][0]
    seen = [(row["name"], row["regions"]) for row in items(north, "/schedules")]
    assert seen == [("all", ["north"]), ("own", ["north"])]
    assert technician.delete("/api/v1/schedules/own").status_code == 403
    assert north.delete("/api/v1/schedules/own").status_code == 204


def test_records_are_written_by_maintainers_and_read_within_ones_regions(network):
    north, south = client_for("technician", "north"), client_for("viewer", "south")
    visit = {"unit": "Mill", "date": "2020-05-01", "result": "pass", "heard": True}
    for path, body in (("/inspections", visit), ("/installed", {"unit": "Mill", "battery_ah": 90})):
        assert post(south, path, body | {"unit": "Quay"}).status_code == 403
        assert post(north, path, body | {"unit": "Quay"}).status_code == 403
        for wrong in ({"notes": "\0"}, {"noise_db": -1}, {"unit": "\ud800"}, {"colour": "red"}):
            assert post(north, path, body | wrong).status_code == 422
        assert post(north, path, body).json()["recorded_by"] == "technician"
        assert [row["unit"] for row in items(north, path)] == ["Mill"]
        assert items(south, path) == []
        assert south.get(f"/api/v1{path}?unit=Mill").status_code == 403
    post(north, "/installed", {"unit": "Mill", "load_w": 600})
    history = [(row["battery_ah"], row["load_w"]) for row in items(north, "/installed?unit=Mill")]
    assert history == [(90, 600), (90, None)]
    assert [row["due"] for row in items(north, "/inspections/due")] == ["2020-11-01", "2021-05-01"]
    assert items(south, "/inspections/due") == []
    assert [row["region"] for row in items(south, "/responsible")] == [None, "south"]


@pytest.fixture
def command(network, monkeypatch):
    monkeypatch.setattr("web.home.open_home", lambda: None)

    def command(*words):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return command


def test_the_instructions_say_what_to_do_when_it_fails_and_whom_to_call(network, client):
    client_for("viewer")
    client.force_login(User.objects.get(username="viewer"))
    assert "No responsible person is named" in client.get("/instructions").text
    appoint("viewer", None, actor="test", phone="044 555 01 01")
    text = client.get("/instructions").text
    for words in ("To sound an alert", "When the system fails", "uvaha activate", "044 555 01 01"):
        assert words in text


def test_pass_rates_by_command_and_api(network, command):
    network.cut.add("Quay")
    go_to(network, schedule(network))
    run(network, 20)
    report = command("pass-rate")
    assert "Audible tests: 66.6 %, 2 of 3 (2 only driven, 1 unknown)" in report
    assert "Quay: 0 %, 0 of 1 (1 unknown)" in report
    assert "Silent tests: none tested" in report
    units = json.loads(command("pass-rate", "--region", "north", "--json"))["test"]["units"]
    assert [row["unit"] for row in units] == ["Mill", "School"]
    assert items(client_for("viewer", "north"), "/pass-rates?mode=test&by=unit") == units


def test_the_records_by_command(command, tmp_path):
    table = county.write(tmp_path, "round.csv", "unit,date,result\nQuay,2020-01-31,pass\n")
    assert "1 stored" in command("inspection", "import", table)
    assert "2020-07-31 overdue inspection Quay" in command("inspection", "due")
    levels = "--signal-db", 70, "--noise-db", 60
    command("inspection", "add", "Mill", "--result", "pass", "--date", "2020-02-01", *levels)
    assert "Audibility: fail, 70 dB in 60 dB" in command("inspection", "list", "Mill")
    command("installed", "set", "Mill", "settings=[red]gain=7", "battery_fitted=2020-01-01")
    command("installed", "set", "Mill", "battery_fitted=")
    assert "settings       [red]gain=7" in command("installed", "list")
    history = json.loads(command("installed", "list", "Mill", "--json"))
    assert [row["battery_fitted"] for row in history] == [None, "2020-01-01"]


def test_the_responsible_person_must_be_able_to_act_there(command):
    client_for("viewer"), client_for("technician", "north")
    for user, message in (("nobody", "no user"), ("viewer", "may not"), ("technician", "limited")):
        with pytest.raises(ControlError, match=message):
            command("responsible", "set", user, "--phone", "101")
    command("responsible", "set", "technician", "--region", "north", "--phone", "101")
    listed = command("responsible", "list")
    assert "North district (north): technician, 101" in listed
    assert "South district (south): nobody is responsible" in listed


def test_a_running_server_sounds_a_scheduled_test(uvaha):
    county.install(uvaha, "--simulated")
    uvaha.serve()
    uvaha.simulate()
    uvaha.wait_until_online()
    # To save waiting for the next minute, the schedule is made to have been set before this one.
    due = (datetime.now(UTC) + timedelta(seconds=15)).replace(second=0, microsecond=0)
    uvaha.api("PUT", "/schedules/noon", NOON | {"when": f"daily at {due:%H:%M}", "zone": "UTC"})
    with closing(sqlite3.connect(uvaha.home / "uvaha.db", timeout=30)) as database, database:
        before = f"{due - timedelta(seconds=1):%F %T}"
        database.execute("UPDATE upkeep_schedule SET set_at = ?, done_until = ?", [before] * 2)
    wait_until(lambda: uvaha.horns.events("Mill") and uvaha.horns.events("School"))
    assert {event["signal"] for event in uvaha.horns.events()} == {"test"}
    assert not uvaha.horns.events("Quay")
    assert uvaha.json("schedule", "list")[0]["last"]["outcome"] == "ran"
