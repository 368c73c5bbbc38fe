"""Real processes: a move to PostgreSQL, its loss in an alert, and a restore."""

import json
import sqlite3
import zipfile
from contextlib import closing

import psycopg

from control.fleet.models import Unit
from tests.support.postgresql import Postgres
from tests.support.processes import Installation
from tests.support.waiting import wait_until
from web.accounts.users import add_user
from web.postgresql.base import WRITE_LOCK
from web.recovery.backup import back_up


def test_a_network_moves_to_postgresql_and_outlives_its_loss(network, tmp_path):
    Unit.objects.update(simulated=True)
    token = add_user("duty", "dispatcher", actor="test").token
    back_up(first := tmp_path / "sqlite.zip", actor="test")
    (tmp_path / "new").mkdir()
    with (
        Postgres() as database,
        Installation(tmp_path / "new", UVAHA_DATABASE_URL=database.url()) as uvaha,
    ):
        assert uvaha.json("restore", first)["units"] == 3
        uvaha.dispatcher = {"token": token}
        server, horns = uvaha.serve(), uvaha.horns
        uvaha.simulate()
        uvaha.wait_until_online()
        body = {"regions": ["south"], "signal": "air-raid", "mode": "live", "seconds": 600}
        uvaha.api("POST", "/activations", body)
        wait_until(lambda: horns.sounding() == {"Quay": "air-raid"})

        # It neither needs the write lock nor shows what is not committed.
        with psycopg.connect(database.url()) as writer:
            writer.execute(f"SELECT pg_advisory_xact_lock({WRITE_LOCK})")
            writer.execute("UPDATE fleet_unit SET model = 'uncommitted'")
            backing_up = uvaha.start("backup", second := tmp_path / "postgresql.zip")
            wait_until(second.exists)
            writer.rollback()
        assert backing_up.wait() == 0
        with zipfile.ZipFile(second) as archive:
            copy = archive.extract("uvaha.db", tmp_path / "copy")
        with closing(sqlite3.connect(copy)) as rows:
            assert rows.execute("SELECT model FROM fleet_unit").fetchall() == [("",)] * 3
        with Installation(tmp_path, UVAHA_DATABASE_URL=database.url()) as other:
            other.environment["UVAHA_HOME"] = str(tmp_path / "other")
            assert "on this database" in other.run("restore", second, "--replace", expect=2).stderr

        database.kill()
        order = "emergency", "sound", "--region", "north", "--signal", "evacuate", "--mode", "live"
        assert uvaha.json(*order, "--seconds", 600)["confirmed"] == 2
        wait_until(lambda: len(horns.sounding()) == 3)
        findings = json.loads(uvaha.run("doctor", "--json", expect=1).stdout)["findings"]
        states = {each["check"]: each["state"] for each in findings}
        assert states["database"] == states["emergency-orders"] == "problem"
        assert states["brokers"] == states["fleet-list"] == "ok"

        database.start()
        query = "SELECT id FROM dispatch_activation WHERE signal = 'evacuate'"
        wait_until(lambda: uvaha.sql(query) and uvaha.healthy())
        uvaha.api("POST", f"/activations/{uvaha.sql(query)[0][0]}/stop")
        wait_until(lambda: horns.sounding() == {"Quay": "air-raid"})

        # With the server goes its broker, which the command then runs itself.
        server.terminate()
        server.wait()
        assert uvaha.json("restore", second, "--replace")["replaced"]
        assert uvaha.sql(query) == []
        assert uvaha.json("emergency", "stop", "--region", "county")["confirmed"] == 3
        wait_until(lambda: not horns.sounding())
        assert [each["event"] for each in horns.events()].count("sound_start") == 3
        uvaha.run("logbook", "verify")
