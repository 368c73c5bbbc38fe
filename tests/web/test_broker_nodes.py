"""`uvaha broker` when things go wrong, its files, and the probe."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from django.utils import timezone

from control import ControlError
from control.fleet.enrolment import broker_ca
from control.fleet.keys import Keys, load_keys, store_keys
from control.fleet.models import Unit
from control.links.tls import client_context
from tests.support.brokers import Nats, Visitor, mosquitto_program, server_login
from tests.support.processes import Installation, open_broker
from tests.support.waiting import descendants, free_ports, is_listening, wait_until
from web.brokers import certificates, keeper, mosquitto, probe, store
from web.brokers.addresses import Address
from web.brokers.nodes import nats_node


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("node")) as uvaha:
        (uvaha.node,) = Nats(uvaha).nodes
        yield uvaha


def test_with_no_database_it_starts_from_its_last_logins_and_restarts_its_program(uvaha):
    uvaha.node.kill()  # which waits until the program has let go of the port
    uvaha.node.start(UVAHA_DATABASE_URL=f"postgresql://uvaha@127.0.0.1:{free_ports(1)[0]}/gone")
    (program,) = descendants(uvaha.node.process.pid)
    os.kill(program, signal.SIGKILL)
    wait_until(lambda: descendants(uvaha.node.process.pid).keys() - {program})
    uvaha.node.wait_until_open()


def test_a_program_that_cannot_start_is_an_error(uvaha, monkeypatch):
    monkeypatch.setitem(uvaha.environment, "UVAHA_NATS_SERVER", "false")
    error = uvaha.run("broker", "nats", "--port", free_ports(1)[0], expect=2).stderr
    assert "could not start" in error and "nats.log" in error


def test_it_keeps_the_logins_of_a_mosquitto_that_something_else_runs(uvaha):
    program, (port,), old = mosquitto_program(), free_ports(1), ("old", "password")
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        (folder / "uvaha.passwords").write_text(f"old:{mosquitto._hashed(old[1])}\n")
        (folder / "uvaha.acl").touch()
        settings = "password_file uvaha.passwords\nacl_file uvaha.acl\npid_file pid\nuser nobody"
        (folder / "own.conf").write_text(f"{settings}\nlistener {port} 127.0.0.1\n")
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
        own = stack.enter_context(subprocess.Popen([program, "-c", "own.conf"], cwd=folder))
        stack.callback(own.kill)
        wait_until(lambda: is_listening(port))
        former = stack.enter_context(Visitor(port, old))
        assert former.admitted
        command = uvaha.start("broker", "mosquitto", "--files", name, "--pid-file", folder / "pid")
        stack.callback(command.terminate)
        wait_until(lambda: former.gone)
        assert stack.enter_context(Visitor(port, server_login(uvaha))).admitted


def test_a_stale_pid_file_signals_nobody(tmp_path):
    with subprocess.Popen(["sleep", "60"]) as bystander:
        for text in (bystander.pid, "self", ""):
            (tmp_path / "pid").write_text(f"{text}\n")
            with pytest.raises(ValueError, match="does not name a running Mosquitto"):
                mosquitto._reload(tmp_path / "pid")
        bystander.kill()
    assert bystander.returncode == -signal.SIGKILL


def test_the_probe_names_a_stranger_an_open_broker_and_a_split(
    uvaha, keys, settings, tmp_path, monkeypatch
):
    monkeypatch.setattr(probe, "LIMIT_S", 2)
    broker, port = open_broker(tmp_path)
    try:
        ours, other = uvaha.node.url, f"mqtt://127.0.0.1:{port}"
        settings.UVAHA_BROKER_URLS = [ours]
        [problem] = probe.problems()
        assert problem.startswith(f"{ours} refuses the server's login")
        settings.UVAHA_HOME, settings.UVAHA_BROKER_URLS = uvaha.home, [ours, other]
        found = " ".join(probe.problems())
    finally:
        broker.kill()
        broker.wait()
    assert f"{other} lets in a client with a wrong password" in found
    assert f"{ours} does not get what is sent to {other}" in found
    assert f"{ours} lets in" not in found


@pytest.mark.parametrize(
    ("own", "peers", "cause"),
    [
        (None, ["b:6222"], "--peer needs --cluster"),
        ("127.0.0.1:6222", ["127.0.0.1:6222"], "needs a --peer"),
        ("0.0.0.0:6222", ["b:6222"], "not 0.0.0.0"),
        ("127.0.0.1", ["b:6222"], "--cluster must look like"),
        ("127.0.0.1:6222", ["b:70000"], "--peer must look like"),
        (None, [], "Change --port"),
    ],
)
def test_bad_options_are_named(own, peers, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ControlError, match=cause):
        nats_node(Address(*taken.getsockname()), False, own, peers)


def test_the_broker_is_told_of_a_change_of_logins_and_of_no_other(keys, tmp_path):
    for address in (1, 2):
        Unit.objects.create(name=f"U{address}", address=address, lat=50, lon=30)
    logins = keeper.Keeper(lambda grants: mosquitto.login_files(tmp_path, grants))
    logins.step()
    logins.changed.clear()
    Unit.objects.get(address=2).save()
    logins.step()
    assert not logins.changed.is_set()  # a reload holds Mosquitto up
    Unit.objects.filter(address=1).update(revoked_at=timezone.now())
    logins.step()
    lines = (tmp_path / mosquitto.PASSWORDS).read_text().splitlines()
    assert [line.split(":")[0] for line in lines] == ["server", "2"]
    assert logins.changed.is_set()


def test_machines_with_the_same_keys_trust_each_others_brokers(keys, settings, tmp_path):
    def authority(name, held):
        settings.UVAHA_HOME = tmp_path / name
        settings.UVAHA_HOME.mkdir()
        store_keys(held)
        certificates.prepare_certificate(["a"])
        assert "PRIVATE" not in broker_ca() and client_context(broker_ca())
        return certificates.x509.load_pem_x509_certificate(broker_ca().encode()).public_key()

    settings.UVAHA_BROKER_URLS, ours = ["mqtts://a", "mqtts://b"], load_keys()
    assert authority("a", ours) == authority("b", ours) != authority("c", Keys(ours.signers, b"c"))


def test_a_clusters_store_waits_in_memory_while_the_disk_is_full(keys, tmp_path, monkeypatch):
    def reopen(free_bytes):
        monkeypatch.setattr(store.Store, "_free_bytes", lambda _: free_bytes)
        trouble = kept.trouble()
        kept.open()
        return trouble, kept.path.is_relative_to(memory), (kept.path / "peers").read_text()

    (memory := tmp_path / "memory").mkdir()
    monkeypatch.setattr(store, "IN_MEMORY", memory)
    (tmp_path / "store").mkdir()
    (tmp_path / "store/peers").write_text("three")
    kept = store.Store(tmp_path, lasting=True)
    assert reopen(1 << 40) == ("", False, "three")
    assert reopen(0) == ("the disk is nearly full", True, "three")
    assert reopen(1 << 40) == ("", False, "three")
