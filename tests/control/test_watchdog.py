"""What the unit tells systemd, the service that it ships, and its record of failures."""

import configparser
import json
import socket
import tempfile
from contextlib import suppress

import pytest

from control.protocol import Fault
from control.unit.hardware import failures
from control.unit.hardware.failures import FailureRecord
from tests.support.field import CHECKOUT


def test_a_hung_main_loop_stops_feeding_the_watchdog_and_the_pin_still_goes_off(field):
    # Pytest's own folders can be too long for a socket's name.
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(30)
        state = field.folder / "state"
        state.mkdir()
        field.environment |= {"NOTIFY_SOCKET": f"{folder}/notify", "STATE_DIRECTORY": str(state)}
        field.wire("pins", "disk", motor={"relay": {"pin": 17}}).start()
        assert systemd.recv(99) == b"READY=1\nWATCHDOG=1"
        assert systemd.recv(99) == b"WATCHDOG=1"
        assert (state / "mill.state.failures.json").exists()

        (field.folder / "disk-hangs").touch()
        field.desk.order(seconds=3)
        field.pin(17).wait(on=True)
        field.pin(17).wait(on=False)
        systemd.setblocking(False)
        with suppress(BlockingIOError):
            while systemd.recv(99):
                pass
        systemd.settimeout(1)
        with pytest.raises(TimeoutError):
            systemd.recv(99)
        assert field.unit.poll() is None


def test_the_service_silences_and_restarts_within_ten_seconds_for_ever():
    unit = configparser.ConfigParser()
    unit.read(CHECKOUT / "packaging/unit/uvaha-unit.service")
    service = unit["Service"]
    assert sum(map(service.getfloat, ("WatchdogSec", "TimeoutStopSec", "RestartSec"))) <= 10
    assert (service["Restart"], unit["Unit"]["StartLimitIntervalSec"]) == ("always", "0")
    assert service["ExecStopPost"] == "-" + service["ExecStart"].replace(" run ", " silence ")


def kept(path):
    return [failure["what"] for failure in json.loads(path.read_text())["failures"]]


def test_at_least_99_failures_are_kept_and_a_clean_run_neither_adds_nor_clears(tmp_path):
    path = tmp_path / "failures.json"
    for _ in range(101):
        record = FailureRecord(path)
    assert record.faults() == Fault.PROCESSOR
    record.close()
    assert not FailureRecord(path).faults()
    assert kept(path) == ["process"] * 100


def test_a_power_cut_is_told_from_a_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(failures, "BOOT_ID", tmp_path / "boot")
    for boot in ("first", "second"):
        (tmp_path / "boot").write_text(boot)
        FailureRecord(tmp_path / "failures.json")
    assert kept(tmp_path / "failures.json") == ["machine"]
