import json
import os
import sqlite3
import subprocess
import sys
import wave
from contextlib import closing

import pytest

from tests.support import county
from tests.support.processes import Installation
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("cli"), fresh=True) as installation:
        county.install(installation)
        yield installation


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("activate --region nowhere --signal air-raid --mode live", "Unknown region 'nowhere'"),
        ("activate --region marsh --signal air-raid --mode live", "is empty"),
        ("stop 999", "no activation 999"),
        ("user add duty --role king", "Unknown role"),
        ("user add a/b --role viewer", "A user's name"),
        ("fleet config Nobody", "no unit 'Nobody'"),
        ("fleet import missing.csv", "missing.csv"),
        ("signal render fanfare --out a.wav", "Unknown signal"),
        ("signal render test --seconds nan --out a.wav", "--seconds"),
        ("signal render test --out missing/a.wav", "a.wav"),
        ("simulate --events missing/events.jsonl", "events.jsonl"),
    ],
)
def test_bad_input_exits_2_with_its_cause(uvaha, command, message):
    result = uvaha.run(*command.split(), expect=2)
    assert message in result.stderr and result.stdout == ""


def test_an_activation_with_no_server_is_stored_with_a_warning(uvaha):
    result = uvaha.run("activate", "--region", "north", "--mode", "silent", "--json")
    assert "NOT SENT" in result.stderr
    assert json.loads(result.stdout)["units"]["unknown"] == 2


def test_activate_loads_neither_the_gis_stack_nor_the_web_stack(uvaha):
    script = (
        "import sys; from web.cli import app;"
        "app('activate --region south --mode silent'.split(), standalone_mode=False);"
        "print(*{'numpy', 'shapely', 'ninja', 'paho'} & set(sys.modules), file=sys.stderr)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], env=uvaha.environment, capture_output=True
    )
    assert b"standing" in result.stdout and result.stderr.splitlines()[-1] == b""


def test_a_user_is_not_replaced_by_accident(uvaha):
    first = uvaha.json("user", "add", "watch", "--role", "viewer")
    assert "already" in uvaha.run("user", "add", "watch", "--role", "admin", expect=2).stderr
    assert (
        uvaha.json("user", "add", "watch", "--role", "admin", "--reset")["token"] != first["token"]
    )


def test_a_signal_is_rendered(uvaha):
    uvaha.run("signal", "render", "evacuate", "--seconds", 8, "--out", "out.wav")
    with wave.open(str(uvaha.directory / "out.wav")) as wav:
        assert wav.getnframes() == 8 * wav.getframerate()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "format_version"),
        ("address =", "adress =", "adress"),
        ("mqtt://", "http://", "mqtt://host"),
        ("[mqtt]", "[mqtt", "not valid TOML"),
        ('unit_key = "', 'unit_key = "secret', "unit_key"),
    ],
)
def test_a_bad_unit_file_names_its_fault_and_no_secret(uvaha, old, new, message):
    config = uvaha.run("fleet", "config", "Mill").stdout
    county.write(uvaha.directory, "bad.toml", config.replace(old, new))
    error = uvaha.run("run", "bad.toml", program="uvaha-unit", expect=2).stderr
    assert "bad.toml" in error and message in error and "secret" not in error


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_secrets_are_for_their_owner_alone(uvaha):
    for name in (".", "keys.json", "site-secret", "uvaha.db"):
        assert (uvaha.home / name).stat().st_mode & 0o077 == 0


def test_commands_started_at_once_on_an_empty_home_all_succeed(tmp_path):
    with Installation(tmp_path, fresh=True) as uvaha:
        processes = [
            uvaha.start("regions", "import", county.write(tmp_path, "r.csv", county.REGIONS)),
            uvaha.start("fleet", "import", county.write(tmp_path, "u.csv", county.UNITS)),
            uvaha.start("user", "add", "duty", "--role", "viewer"),
        ]
        wait_until(lambda: all(process.poll() is not None for process in processes))
        assert [process.returncode for process in processes] == [0, 0, 0]
        assert uvaha.json("activate", "--region", "county", "--mode", "test")["units"]["total"] == 3

        with closing(sqlite3.connect(uvaha.home / "uvaha.db")) as database, database:
            database.execute(
                "INSERT INTO django_migrations VALUES (999, 'fleet', 'later', '2030-01-01')"
            )
        assert "newer Uvaha" in uvaha.run("stop", 1, expect=2).stderr
