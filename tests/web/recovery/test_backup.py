"""What a backup holds, what a restore refuses, and what it keeps."""

import hashlib
import json
import os
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.db import connection
from filelock import FileLock

from control import ControlError
from control.fleet.importers import import_fleet
from control.fleet.keys import create_keys, load_keys
from control.fleet.models import Unit
from control.fleet.rotation import replace_secret, retire_keys, rotate_key
from control.library import messages, store
from control.logbook.models import Entry, record
from control.logbook.verify import verify
from tests.support import county
from tests.support.network import extend
from tests.support.sound import saved, sine
from web.recovery import archive, rows
from web.recovery.backup import back_up
from web.recovery.restore import restore

MORE = "name,lat,lon\n{},50.16,30.03\n"


@pytest.fixture
def backup(network, tmp_path):
    back_up(tmp_path / "backup.zip", actor="test")
    return tmp_path / "backup.zip"


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def files_in(home):
    connection.close()
    paths = (p for p in home.rglob("*") if p.is_file() and p.suffix != ".lock")
    return {path: path.read_bytes() for path in paths}


def rewritten(backup, files=None, **header):
    """With these files in it, or without those that are None, and checksums to match."""
    with zipfile.ZipFile(backup) as original:
        members = {name: original.read(name) for name in original.namelist()}
    manifest = json.loads(members.pop("manifest.json")) | header
    members = {name: data for name, data in (members | (files or {})).items() if data is not None}
    manifest["files"] = {
        name: {"size": len(data), "sha256": hashlib.sha256(data).hexdigest(), "modified_ns": 0}
        for name, data in members.items()
    }
    return zipped(backup.with_name("other.zip"), members | {"manifest.json": json.dumps(manifest)})


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as file:
        for name, data in members.items():
            file.writestr(name, data)
    return path


def with_sql(backup, statement):
    with zipfile.ZipFile(backup) as original:
        file = put(backup.with_name("edited.db"), original.read("uvaha.db"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript(statement)
    return rewritten(backup, {"uvaha.db": file.read_bytes()})


def test_another_machine_gets_all_back_and_sounds_the_same_units(network, home, move_to, tmp_path):
    message = messages.add("flood", saved(sine(1, 900)), origin="take.wav", actor="test")
    sound = store.read_file(message.sha256)
    terrain = put(home / "planning/studies/1/terrain.tif", os.urandom(300_000))
    (home / "planning/plans/1/study").mkdir(parents=True)
    os.link(terrain, home / "planning/plans/1/study/terrain.tif")
    for name in ("backdrops/a.png", "voices/uk.json", "tls-ca.pem", "planning/jobs/1/head.json"):
        put(home / name, name.encode())
    made = back_up(tmp_path / "backup.zip", actor="test")
    assert Path(made.file).stat().st_mode & 0o777 == 0o600
    assert made.bytes < 500_000  # the link is stored once
    new = move_to(tmp_path / "new")
    restored = restore(Path(made.file), replace=False, actor="test")
    assert (restored.units, restored.replaced) == (3, None)
    assert store.read_file(message.sha256) == sound
    for name in ("backdrops/a.png", "voices/uk.json", "tls-ca.pem", "keys.json", "logbook-key"):
        assert (new / name).read_bytes() == (home / name).read_bytes()
        assert (new / name).stat().st_mode & 0o077 == 0
    copy = new / "planning/plans/1/study/terrain.tif"
    assert copy.read_bytes() == terrain.read_bytes()
    assert copy.stat().st_mtime_ns == terrain.stat().st_mtime_ns
    assert not (new / "planning/jobs").exists()
    assert not verify().problems
    network.restart_worker()
    network.activate("south")
    assert network.horns() == {"Quay": "air-raid"}


def test_what_is_replaced_is_kept_and_the_loss_is_on_record(network, home, backup):
    replace_secret(Unit.objects.get(name="Mill"), revoke=True, actor="test")
    last = record("note", "test", text="later")
    put(home / "backdrops/later.png", b"later")
    with pytest.raises(ControlError, match="--replace"):
        restore(backup, replace=False, actor="test")
    restored = restore(backup, replace=True, actor="test")
    assert "revoke them anew" in restored.warnings[0] and "signing key" in restored.warnings[1]
    assert Unit.objects.get(name="Mill").revoked_at is None
    assert not (home / "backdrops/later.png").exists()
    kept = Path(restored.replaced)
    assert (kept / "backdrops/later.png").exists() and (kept / "keys.json").exists()
    with closing(sqlite3.connect(kept / "uvaha.db")) as database:
        assert database.execute("SELECT max(id) FROM logbook_entry").fetchone() == (last,)
    assert Entry.objects.get(kind="logbook-restored").details["last_entry_before"] == last
    for _ in range(3):  # which takes the lost entries' numbers
        record("note", "test", text="anew")
    verdict = verify()
    assert not verdict.problems and "records a restore" in verdict.warnings[0]


def test_a_bad_archive_is_refused_and_nothing_changes(home, backup, tmp_path):
    whole, before = backup.read_bytes(), files_in(home)
    spoilt = whole[:1000] + bytes(16) + whole[1016:]

    def swapped():
        with zipfile.ZipFile(backup) as original:
            members = {name: original.read(name) for name in original.namelist()}
        return zipped(tmp_path / "swapped.zip", members | {"logbook-key": members["keys.json"]})

    newer = (
        "INSERT INTO django_migrations (app, name, applied) VALUES ('fleet', '9999', '2040-01-01')"
    )
    cases = [
        (lambda: tmp_path / "absent.zip", "No such file"),
        (lambda: put(tmp_path / "cut.zip", whole[:-200]), "damaged"),
        (lambda: put(tmp_path / "spoilt.zip", spoilt), "damaged"),
        (swapped, "damaged"),
        (lambda: put(tmp_path / "text.zip", b"name,lat,lon"), "not a backup"),
        (lambda: zipped(tmp_path / "foreign.zip", {"manifest.json": "[]"}), "not a backup"),
        (lambda: rewritten(backup, format_version=2), "newer Uvaha"),
        (lambda: with_sql(backup, newer), "newer Uvaha"),
        (lambda: rewritten(backup, {"uvaha.db": b"rubbish" * 999}), "database is missing or dam"),
        (lambda: rewritten(backup, {"keys.json": None}), "keys.json is missing"),
        (lambda: rewritten(backup, {"planning/../../../escaped": b"x"}), "no place"),
        (lambda: rewritten(backup, {str(tmp_path / "escaped"): b"x"}), "no place"),
        (lambda: rewritten(backup, {"broker/nats.conf": b"x"}), "no place"),
    ]
    for make, cause in cases:
        with pytest.raises(ControlError, match=cause) as refusal:
            restore(path := make(), replace=True, actor="test")
        assert path.name in str(refusal.value)
        assert files_in(home) == before
    assert not (tmp_path / "escaped").exists()


def test_a_restore_is_refused_beside_a_server_or_over_another_network(
    home, backup, tmp_path, move_to, empty_database
):
    with FileLock(home / "serve.lock"), pytest.raises(ControlError, match="server is running"):
        restore(backup, replace=True, actor="test")
    move_to(put(tmp_path / "other/uvaha.db", empty_database.read_bytes()).parent)
    create_keys()
    Unit.objects.create(name="Stranger", address=0, lat=0, lon=0)
    with pytest.raises(ControlError, match="another network"):
        restore(backup, replace=True, actor="test")
    Unit.objects.all().delete()  # as when the server was started before the restore
    assert restore(backup, replace=True, actor="test").units == 3


def test_a_damaged_database_is_not_backed_up_and_can_be_replaced(home, backup):
    whole = backup.read_bytes()
    connection.close()
    with (home / "uvaha.db").open("r+b") as file:
        file.seek(4096)
        file.write(b"\xff" * 200_000)
    with pytest.raises(ControlError, match="No backup was made"):
        back_up(backup, actor="test")
    assert backup.read_bytes() == whole
    assert restore(backup, replace=True, actor="test").units == 3


def test_a_backup_replaces_only_a_backup_and_only_when_it_is_whole(home, backup, monkeypatch):
    with pytest.raises(ControlError, match="not a backup"):
        back_up(home / "keys.json", actor="test")
    with pytest.raises(ControlError, match=r"absent/b\.zip: No such"):
        back_up(home / "absent/b.zip", actor="test")

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = backup.read_bytes(), set(backup.parent.iterdir())
    monkeypatch.setattr(archive, "_copy", full_disk)
    with pytest.raises(ControlError, match="No space"):
        back_up(backup, actor="test")
    assert (backup.read_bytes(), set(backup.parent.iterdir())) == before


def test_an_older_backup_is_upgraded(keys, tmp_path):
    call_command("migrate", "sessions", "zero", verbosity=0)
    back_up(tmp_path / "old.zip", actor="test")
    restore(tmp_path / "old.zip", replace=True, actor="test")
    assert rows.migrations() == (0, 0) and not Session.objects.exists()


def test_a_forged_entry_is_not_passed_over_in_silence(backup):
    forged = "DROP TRIGGER logbook_no_update; UPDATE logbook_entry SET seal = '' WHERE id = 1"
    restored = restore(with_sql(backup, forged), replace=True, actor="test")
    assert "Entry 1: not sealed" in restored.warnings[-1]
    assert Entry.objects.get(kind="logbook-restored").details["problems"]


@pytest.mark.parametrize("lost", ["keys.json", "uvaha.db"])
def test_newer_keys_are_kept_from_whichever_copy_is_left(network, home, backup, lost):
    rotate_key(actor="test")
    network.run(8)
    retire_keys(actor="test")
    connection.close()
    (home / lost).unlink()
    assert "newer ones here are kept" in restore(backup, replace=True, actor="test").warnings[1]
    network.keys = load_keys()
    network.restart_worker()
    network.activate("south")
    assert network.horns() == {"Quay": "air-raid"}


def test_an_address_given_after_the_backup_is_not_given_again(network, backup, tmp_path, move_to):
    extend(network, tmp_path, MORE.format("Lost"))
    move_to(tmp_path / "new")
    restore(backup, replace=False, actor="test")
    path = county.write(tmp_path, "new.csv", MORE.format("New"))
    import_fleet(path, simulated=False, actor="test")
    assert Unit.objects.get(name="New").address != network.units["Lost"].key.address
    network.restart_worker()
    extend(network, tmp_path, MORE.format("New"))
    network.activate("north")
    assert set(network.horns()) == {"Mill", "School", "New"}
