"""Two servers, each with its own home, on one PostgreSQL and one Mosquitto."""

import os
import shutil
import signal
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psycopg
import pytest

from tests.support import county
from tests.support.brokers import Mosquitto
from tests.support.postgresql import Postgres
from tests.support.processes import Installation
from tests.support.waiting import descendants, wait_until

NORTH = {"Mill": "air-raid", "School": "air-raid"}
ALL = NORTH | {"Quay": "air-raid"}
LEADER = f"SELECT 1 FROM pg_locks WHERE objid = {zlib.crc32(b'worker') >> 1}"


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory, postgres):
    """The server that starts first, and so leads. The other is `uvaha.second`."""
    url = postgres.new_database()
    with Installation(tmp_path_factory.mktemp("first"), UVAHA_DATABASE_URL=url) as first:
        county.install(first, "--simulated")
        Mosquitto(first)
        first.server = first.serve()
        first.simulate()
        shared = {"UVAHA_BROKER_URLS": first.environment["UVAHA_BROKER_URLS"]}
        folder = tmp_path_factory.mktemp("second")
        with Installation(folder, UVAHA_DATABASE_URL=url, **shared) as second:
            assert "copy it from another server" in second.run("serve", expect=2).stderr
            for name in ("keys.json", "logbook-key", "site-secret"):
                shutil.copy(first.home / name, second.home)
            second.server = second.serve("--web", 2)
            second.dispatcher, first.second = first.dispatcher, second
            first.wait_until_online()
            yield first


def wish(region):
    return {"regions": [region], "signal": "air-raid", "mode": "live", "seconds": 600}


@contextmanager
def north_sounds_once(uvaha):
    """Whatever happens meanwhile. Then all that stands is stopped, through the second server."""
    before = len(uvaha.horns.events("Mill"))
    uvaha.second.api("POST", "/activations", wish("north"))
    wait_until(lambda: uvaha.horns.sounding() == NORTH)
    yield
    assert len(uvaha.horns.events("Mill")) == before + 1
    for activation in uvaha.second.api("GET", "/activations")["items"]:
        uvaha.second.api("POST", f"/activations/{activation['id']}/stop")
    wait_until(lambda: not uvaha.horns.sounding())


@contextmanager
def frozen(server):
    """As a machine that has lost its power looks to the others: no connection is closed."""
    family = [server.pid, *descendants(server.pid)]
    for pid in family:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in family:
            os.kill(pid, signal.SIGCONT)


def sound_the_south(uvaha):
    activation = uvaha.second.api("POST", "/activations", wish("south"))
    wait_until(lambda: uvaha.second.counts(activation)["sounded"] == 1)
    assert uvaha.horns.sounding() == ALL


def test_requests_at_once_to_both_servers_sound_once_and_keep_the_log_whole(uvaha):
    def ask(number):
        url = f"{(uvaha, uvaha.second)[number % 2].url}/api/v1/activations"
        headers = {"Authorization": f"Bearer {uvaha.dispatcher['token']}"}
        headers["Idempotency-Key"] = f"key {number // 4}"
        body = wish("south") | {"mode": "silent"}
        return httpx.post(url, json=body, headers=headers, trust_env=False, timeout=60)

    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(ask, range(12)))
    assert sorted(answer.status_code for answer in answers) == [200] * 9 + [201] * 3
    assert uvaha.sql("SELECT COUNT(DISTINCT number) FROM dispatch_activation") == [(3,)]
    uvaha.second.run("logbook", "verify")


def test_a_process_that_hangs_in_a_transaction_makes_a_refusal_and_no_sound(uvaha):
    with psycopg.connect(uvaha.environment["UVAHA_DATABASE_URL"]) as hung:
        hung.execute("SELECT pg_advisory_xact_lock(%s)", [int.from_bytes(b"uvaha db")])
        with pytest.raises(AssertionError, match="Nothing will sound"):
            uvaha.api("POST", "/activations", wish("north"))
    assert not uvaha.horns.events()


def test_the_other_server_sounds_under_a_new_key_when_the_leader_freezes(uvaha):
    uvaha.run("keys", "rotate")
    wait_until(lambda: not uvaha.json("keys", "show")["units_behind"])
    uvaha.run("keys", "retire")
    with north_sounds_once(uvaha), frozen(uvaha.server):
        sound_the_south(uvaha)


def test_without_the_database_horns_go_on_and_requests_are_refused_in_words(uvaha, postgres):
    with north_sounds_once(uvaha):
        postgres.kill()
        with pytest.raises(AssertionError, match=r"was not done.*uvaha emergency"):
            uvaha.second.api("POST", "/activations", wish("south"))
        assert not uvaha.healthy()
        postgres.start()
        wait_until(uvaha.healthy)
        assert uvaha.horns.sounding() == NORTH
        sound_the_south(uvaha)


def test_a_leader_with_no_broker_gives_way_to_one_that_has(uvaha):
    """It starts while nobody leads, and names a broker that is not there."""
    uvaha.server.terminate()
    uvaha.server.wait()
    with frozen(uvaha.second.server):
        wait_until(lambda: not uvaha.sql(LEADER))
        uvaha.start(
            "serve",
            "--port",
            uvaha.port,
            UVAHA_BROKER_URLS=f"mqtt://127.0.0.1:{uvaha.second.mqtt_port}",
        )
        wait_until(lambda: uvaha.sql(LEADER))
    with north_sounds_once(uvaha):
        pass
