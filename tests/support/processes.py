"""A real installation for tests: its commands, servers and horns, each in its own process.

with Installation(tmp_path) as uvaha:
    uvaha.run("fleet", "commission", plan_dir, "--simulated")
    uvaha.serve()
    uvaha.simulate()
    uvaha.wait_until_online()
    activation = uvaha.json("activate", "--region", "town", "--mode", "test")
    wait_until(lambda: uvaha.horns.sounding())
"""

import json
import os
import sqlite3
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from contextlib import closing
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path

import httpx
import psycopg

from control.unit.files import write_atomically
from tests.support.brokers import Mosquitto
from tests.support.postgresql import shared_postgres
from tests.support.waiting import free_ports, is_listening, wait_until

SCRIPTS = Path(sysconfig.get_path("scripts"))
# `make test` runs the control side a second time with this set.
ON_POSTGRESQL = os.environ.get("UVAHA_TEST_DATABASE") == "postgresql"
ON_MOSQUITTO = os.environ.get("UVAHA_TEST_BROKER") == "mosquitto"
SPOKEN = """INSERT INTO dispatch_scenario
    (name, title, signal, message, seconds, regions, spoken, removed)
    VALUES (?, ?, ?, '', 0, '[]', TRUE, FALSE) ON CONFLICT DO NOTHING"""


def _shipped_scenarios():
    tables = tomllib.loads((files("control.dispatch") / "scenarios.toml").read_text("utf-8"))
    del tables["format_version"]
    return [(name, table["title"], table["signal"]) for name, table in tables.items()]


def open_broker(folder):
    """A broker that takes any login, and its port."""
    (port,) = free_ports(1)
    settings = {
        "server_name": "field",
        "listen": "127.0.0.1:-1",
        "log_file": "nats.log",
        "jetstream": {"store_dir": "store"},
        "mqtt": {"listen": f"127.0.0.1:{port}"},
    }
    (folder / "nats.conf").write_text(json.dumps(settings))
    broker = subprocess.Popen([SCRIPTS / "nats-server", "--config", "nats.conf"], cwd=folder)
    wait_until(lambda: is_listening(port))
    return broker, port


@cache
def _empty_database():
    with tempfile.TemporaryDirectory() as home:
        command = [sys.executable, Path(__file__).parents[2] / "manage.py", "migrate"]
        plain = {k: v for k, v in os.environ.items() if not k.startswith(("UVAHA_", "DJANGO_"))}
        subprocess.run(command, env=plain | {"UVAHA_HOME": home}, check=True, capture_output=True)
        return Path(home, "uvaha.db").read_bytes()


class Horns:
    """Reads a file of JSON lines from `--events` or `--output log`."""

    def __init__(self, path):
        self.path = path

    def events(self, unit=None):
        text = self.path.read_text() if self.path.exists() else ""
        events = [json.loads(line) for line in text.split("\n")[:-1]]
        return [event for event in events if unit in (None, event["unit"])]

    def sounding(self):
        """{unit: signal} for the horns that are on now."""
        last = {event["unit"]: event for event in self.events()}
        return {unit: e["signal"] for unit, e in last.items() if e["event"] == "sound_start"}


class Installation:
    """A new UVAHA_HOME under `directory`. Leaving the `with` block ends what it started.

    Unless it is `fresh`, it is spared making the tables, and speaking the scenarios' messages.
    """

    def __init__(self, directory, fresh=False, **settings):
        self.directory = Path(directory)
        self.home = self.directory / "home"
        self.port, self.mqtt_port = free_ports(2)
        self.url = f"http://127.0.0.1:{self.port}"
        self.horns = Horns(self.directory / "horns.jsonl")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("UVAHA_", "DJANGO_"))}
        self.environment = {**inherited, "UVAHA_HOME": str(self.home), **settings}
        if ON_POSTGRESQL and "UVAHA_DATABASE_URL" not in settings:
            self.environment["UVAHA_DATABASE_URL"] = shared_postgres().new_database()
        elif not fresh and "UVAHA_DATABASE_URL" not in settings:
            self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not (self.home / "uvaha.db").exists():
                write_atomically(self.home / "uvaha.db", _empty_database(), durable=False)
        # Otherwise each process would compile Django afresh.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self.log = None  # a file for the standard error of what is started
        self._processes, self._fresh = [], fresh
        self._http = httpx.Client(base_url=self.url, trust_env=False, timeout=30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._http.close()
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()

    def run(self, *arguments, expect=0, program="uvaha"):
        """Run a command to its end, and check its exit code."""
        result = subprocess.run(
            [SCRIPTS / program, *map(str, arguments)],
            env=self.environment,
            cwd=self.directory,
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert result.returncode == expect and "Traceback" not in result.stderr, result.stderr
        return result

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json").stdout)

    def start(self, *arguments, program="uvaha", stdout=None, **settings):
        command = [SCRIPTS / program, *map(str, arguments)]
        environment = self.environment | settings
        streams = {"stdout": stdout, "stderr": self.log}
        process = subprocess.Popen(command, env=environment, cwd=self.directory, **streams)
        self._processes.append(process)
        return process

    def sql(self, statement, *values):
        """Run it on this installation's database, of either kind, and return any rows."""
        if url := self.environment.get("UVAHA_DATABASE_URL"):
            database, statement = psycopg.connect(url), statement.replace("?", "%s")
        else:
            database = sqlite3.connect(self.home / "uvaha.db", timeout=30)
        with closing(database), database:
            cursor = database.execute(statement, values)
            return cursor.fetchall() if cursor.description else []

    def serve(self, *options):
        if not self._fresh and (self.home / "keys.json").exists():
            for scenario in _shipped_scenarios():
                self.sql(SPOKEN, *scenario)
        if ON_MOSQUITTO and "UVAHA_BROKER_URLS" not in self.environment:
            self.broker = Mosquitto(self)
        process = self.start("serve", "--port", self.port, "--mqtt-port", self.mqtt_port, *options)
        wait_until(lambda: process.poll() is not None or self.healthy())
        assert process.poll() is None, "the server ended"
        return process

    def simulate(self):
        """Start the simulated units. Their horns are `self.horns`."""
        return self.start("simulate", "--events", self.horns.path)

    def unit_file(self, name):
        """This unit's TOML, written on first use. Its state lies beside it."""
        config = self.directory / f"unit-{name.encode().hex()}.toml"
        if not config.exists():
            config.write_text(self.run("fleet", "config", name).stdout, "utf-8")
        return config

    def run_unit(self, name, **settings):
        """Start `uvaha-unit` for this unit, with its horn in `self.horns` too."""
        command = "run", self.unit_file(name), "--output", "log"
        with self.horns.path.open("a") as log:
            return self.start(*command, program="uvaha-unit", stdout=log, **settings)

    def healthy(self):
        try:
            return self._http.get("/healthz").status_code == 200
        except httpx.TransportError:
            return False

    @cached_property
    def dispatcher(self):
        """{"name", "password", "token", ...} of a dispatcher, made on first use."""
        return self.json("user", "add", "dispatcher", "--role", "dispatcher")

    def api(self, method, path, body=None):
        """Call /api/v1 as the dispatcher, and return the JSON of a successful answer."""
        headers = {"Authorization": f"Bearer {self.dispatcher['token']}"}
        response = self._http.request(method, f"/api/v1{path}", json=body, headers=headers)
        assert response.is_success, response.text
        return response.json()

    def units(self):
        return {unit["name"]: unit for unit in self.api("GET", "/units?limit=10000")["items"]}

    def counts(self, activation):
        return self.api("GET", f"/activations/{activation['id']}")["units"]

    def wait_until_online(self, *names):
        """Wait for these units, or else for all."""

        def online():
            units = self.units()
            return all(units[name]["online"] for name in names or units)

        wait_until(online)
