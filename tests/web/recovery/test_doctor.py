"""Each thing that is broken is named, and nothing else."""

import resource
from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from django.db import connection

from control.fleet.models import Unit
from web.accounts.models import User
from web.recovery import doctor
from web.recovery.backup import back_up
from web.recovery.doctor import machine
from web.recovery.emergency.saving import Saver


@pytest.fixture
def problems(network, tmp_path, monkeypatch):
    """Of an installation that has none."""
    monkeypatch.setattr(doctor, "load_django", lambda: None)
    monkeypatch.setattr(machine, "LEAST_FREE_MIB", 0)
    monkeypatch.setattr(machine.probe, "problems", list)
    User.objects.create(username="duty", role="dispatcher")
    back_up(tmp_path / "backup.zip", actor="test")
    Saver()(network.now)

    def problems():
        found = doctor.examine()
        assert all(each.advice for each in found if each.state != "ok")
        return {each.check for each in found if each.state == "problem"}

    assert problems() == set()
    return problems


def expired_certificate(path, now):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name([])
    dates = now - timedelta(days=9), now - timedelta(days=1)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, *dates)
    path.write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM))
    return str(path)


def test_each_fault_adds_its_own_finding(problems, network, home, settings, monkeypatch):
    certificate, found = expired_certificate(home / "old.pem", network.now), set()
    keys = (home / "keys.json").read_text()
    other_keys = keys.replace(network.keys.broker_secret.hex(), "00" * 32)
    breakages = {
        "home": lambda: (home / "keys.json").chmod(0o644),
        "disk": lambda: monkeypatch.setattr(machine.shutil, "disk_usage", lambda _: Full),
        "certificates": lambda: setattr(settings, "UVAHA_TLS_CERT", certificate),
        "site": lambda: monkeypatch.setenv("UVAHA_ALLOWED_HOSTS", "sirens.example.org"),
        "brokers": lambda: monkeypatch.setattr(machine.probe, "problems", lambda: ["It is away."]),
        "fleet-list": lambda: (home / "emergency/fleet.json").unlink(),
        "emergency-orders": lambda: (home / "emergency/use-1-given.json").touch(),
        "regions": lambda: Unit.objects.get(name="Mill").regions.clear(),
        "dispatchers": lambda: User.objects.update(is_active=False),
        "open-files": lambda: monkeypatch.setattr(resource, "getrlimit", lambda _: (99, 99)),
        "logbook": lambda: (home / "logbook-key").unlink(),
        "shared-keys": lambda: (home / "keys.json").write_text(other_keys),
        "clock": lambda: setattr(network, "now", network.now - timedelta(minutes=1)),
    }
    monkeypatch.setattr(machine, "LEAST_FREE_MIB", 1)
    for check, breakage in breakages.items():
        breakage()
        found.add(check)
        assert problems() == found
    network.now += timedelta(days=3)
    assert problems() == found - {"clock"} | {"worker", "backup"}


class Full:
    free = 0


def test_it_works_with_no_database_and_no_keys_and_makes_neither(problems, home):
    connection.close()
    (home / "uvaha.db").write_bytes(b"rubbish" * 999)
    assert problems() == {"database"}
    connection.close()
    for name in ("uvaha.db", "keys.json"):
        (home / name).unlink()
    before = set(home.rglob("*"))
    assert problems() == {"database", "keys"}
    assert set(home.rglob("*")) == before
