"""The real servers, broker and units, each in its own process."""

import os
import signal
import socket
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from datetime import datetime

import pytest

from tests.support import county
from tests.support.processes import Installation
from tests.support.waiting import descendants, free_ports, is_listening, wait_until

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and ps")
ODD_NAME = 'Вежа "1" \\ +/#.*> $HOME'
NORTH = {"Mill": "air-raid", "School": "air-raid"}


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    """The simulator starts first, then the server; the fleet comes last."""
    with Installation(tmp_path_factory.mktemp("serve")) as installation:
        installation.simulate()
        installation.server = installation.serve()
        county.install(installation, "--simulated")
        installation.wait_until_online()
        yield installation


@contextmanager
def alert(uvaha, region="north", seconds=600):
    body = {"regions": [region], "signal": "air-raid", "mode": "live", "seconds": seconds}
    activation = uvaha.api("POST", "/activations", body)
    try:
        yield activation
    finally:
        uvaha.api("POST", f"/activations/{activation['id']}/stop")
        wait_until(lambda: not uvaha.horns.sounding())


def faults(uvaha):
    return {(fault["unit"], fault["kind"]) for fault in uvaha.api("GET", "/faults")["items"]}


def test_the_command_line_sounds_a_region_and_stops_it(uvaha):
    activation = uvaha.json(
        "activate", "--region", "north", "--signal", "air-raid", "--mode", "live"
    )
    wait_until(lambda: uvaha.counts(activation)["sounded"] == 2)
    assert uvaha.horns.sounding() == NORTH
    uvaha.run("stop", activation["id"])
    wait_until(lambda: not uvaha.horns.sounding(), timeout_s=30)


def test_a_horn_ends_by_itself_and_not_early(uvaha):
    with alert(uvaha, "south", seconds=3) as activation:
        wait_until(lambda: uvaha.counts(activation)["sounded"] == 1)
        wait_until(lambda: not uvaha.horns.sounding())
    ends_at = datetime.fromisoformat(activation["ends_at"]).timestamp()
    assert uvaha.horns.events("Quay")[-1]["at"] > ends_at - 0.01


def test_simulated_hardware_reports_its_faults_and_fails_to_sound(uvaha):
    text = '[units.Mill]\nmains = false\nbattery_percent = 12\nfaults = ["amplifier"]'
    conditions = county.write(
        uvaha.home / "simulator", "conditions.toml", f"format_version = 1\n{text}"
    )
    expected = {("Mill", "mains"), ("Mill", "battery-low"), ("Mill", "amplifier")}
    wait_until(lambda: expected <= faults(uvaha))
    assert uvaha.units()["Mill"]["battery_percent"] == 12
    with alert(uvaha) as activation:
        wait_until(
            lambda: uvaha.counts(activation)["failed"] == uvaha.counts(activation)["sounded"] == 1
        )
        assert uvaha.horns.sounding() == {"School": "air-raid"}
        conditions.unlink()
        wait_until(lambda: uvaha.horns.sounding() == NORTH)


def test_a_real_unit_joins_a_running_server_and_resumes_after_a_power_cut(uvaha):
    quoted = ODD_NAME.replace('"', '""')
    row = county.write(uvaha.directory, "real.csv", f'name,lat,lon\n"{quoted}",50.05,30.15\n')
    uvaha.run("fleet", "import", row)
    with alert(uvaha, "marsh") as activation:
        unit = uvaha.run_unit(ODD_NAME)
        wait_until(lambda: uvaha.counts(activation)["sounded"] == 1)
        health = uvaha.units()[ODD_NAME]
        assert (health["online"], health["mains"], health["battery_percent"]) == (True, None, None)
        unit.kill()
        wait_until(lambda: (ODD_NAME, "offline") in faults(uvaha), timeout_s=30)
        next(uvaha.directory.glob("unit-*.state.json")).write_text('{"format_ver')
        unit = uvaha.run_unit(ODD_NAME)
        wait_until(lambda: len(uvaha.horns.events(ODD_NAME)) == 2)
    events = [event["event"] for event in uvaha.horns.events(ODD_NAME)]
    assert events == ["sound_start", "sound_start", "sound_stop"]
    unit.terminate()


def test_a_stop_goes_out_even_when_it_cannot_be_stored(uvaha):
    with alert(uvaha) as activation, closing(sqlite3.connect(uvaha.home / "uvaha.db")) as database:
        wait_until(lambda: uvaha.horns.sounding() == NORTH)
        database.execute("BEGIN IMMEDIATE")
        error = uvaha.run("stop", activation["id"], expect=2).stderr
        assert "was sent to the units, and could not be stored" in error
        wait_until(lambda: not uvaha.horns.sounding())


@posix
@pytest.mark.parametrize("victim", ["child worker", "nats-server", "child broker", "child site"])
def test_a_killed_part_is_restarted_and_nothing_is_lost_or_doubled(uvaha, victim):
    before = len(uvaha.horns.events("Mill"))
    with alert(uvaha):
        wait_until(lambda: uvaha.horns.sounding() == NORTH)
        (pid,) = [pid for pid, args in descendants(uvaha.server.pid).items() if victim in args]
        os.kill(pid, signal.SIGKILL)
        second = uvaha.json(
            "activate", "--region", "south", "--signal", "evacuate", "--mode", "live"
        )
        wait_until(lambda: uvaha.horns.sounding() == NORTH | {"Quay": "evacuate"})
        wait_until(uvaha.healthy)
        uvaha.api("POST", f"/activations/{second['id']}/stop")
    assert len(uvaha.horns.events("Mill")) == before + 2


def test_a_second_server_or_simulator_in_one_home_is_refused(uvaha):
    assert "already" in uvaha.run("serve", expect=2).stderr
    assert "already" in uvaha.run("simulate", expect=2).stderr


def test_it_says_why_it_cannot_start(tmp_path):
    with Installation(tmp_path) as uvaha:
        command = ["serve", "--port", uvaha.port, "--mqtt-port", uvaha.mqtt_port]
        for port, option in [(uvaha.port, "--port"), (uvaha.mqtt_port, "--mqtt-port")]:
            with socket.create_server(("127.0.0.1", port)):
                error = uvaha.run(*command, expect=2).stderr
            assert f"port {port}" in error and f"Change {option}" in error
        uvaha.environment["UVAHA_NATS_SERVER"] = str(tmp_path / "missing")
        assert "UVAHA_NATS_SERVER" in uvaha.run(*command, expect=2).stderr


def test_with_an_outside_broker_it_is_healthy_only_while_that_runs(tmp_path):
    with Installation(tmp_path) as uvaha:
        uvaha.environment["UVAHA_BROKER_URLS"] = f"mqtt://127.0.0.1:{uvaha.mqtt_port}"
        uvaha.start("serve", "--port", uvaha.port)
        wait_until(lambda: is_listening(uvaha.port))
        assert uvaha.api("GET", "/units")["count"] == 0
        assert not uvaha.healthy()
        mqtt = f'mqtt {{ listen: "127.0.0.1:{uvaha.mqtt_port}" }}'
        config = (
            f'server_name: outside, listen: "127.0.0.1:-1", jetstream {{ store_dir: js }}\n{mqtt}'
        )
        broker = uvaha.start(
            "-c", county.write(tmp_path, "nats.conf", config), program="nats-server"
        )
        wait_until(uvaha.healthy)
        broker.kill()
        wait_until(lambda: not uvaha.healthy())


@posix
def test_it_leaves_nothing_behind_and_units_follow_it_to_a_new_port(tmp_path):
    with Installation(tmp_path) as uvaha:
        county.install(uvaha)
        # The unit's file is written before any server has run.
        county.write(tmp_path, "early.toml", uvaha.run("fleet", "config", "Quay").stdout)
        unit = None
        for ending, code in [(signal.SIGINT, 0), (signal.SIGKILL, -9), (signal.SIGTERM, 0)]:
            (uvaha.mqtt_port,) = free_ports(1)
            server = uvaha.serve()
            unit = unit or uvaha.start("run", "early.toml", "--output", "log", program="uvaha-unit")
            uvaha.wait_until_online("Quay")
            family = descendants(server.pid)
            assert all(f"child {role}" in str(family) for role in ("broker", "worker", "chores"))
            server.send_signal(ending)
            assert server.wait(30) == code
            wait_until(lambda family=family: not any(map(alive, family)))
            assert not is_listening(uvaha.port) and not is_listening(uvaha.mqtt_port)


@posix
def test_one_simulator_runs_more_units_than_select_allows(tmp_path):
    rows = "".join(f"Unit {n},{50.001 + n / 12000},30.05\n" for n in range(1100))
    with Installation(tmp_path) as uvaha:
        uvaha.run("regions", "import", county.write(tmp_path, "regions.csv", county.REGIONS))
        uvaha.run(
            "fleet",
            "import",
            county.write(tmp_path, "units.csv", f"name,lat,lon\n{rows}"),
            "--simulated",
        )
        uvaha.serve()
        uvaha.simulate()
        with alert(uvaha, "south") as activation:
            wait_until(lambda: uvaha.counts(activation)["sounded"] == 1100, timeout_s=120)
            assert len(uvaha.horns.sounding()) == len(uvaha.horns.events()) == 1100
