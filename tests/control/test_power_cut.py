"""The unit's folder is copied at each step of each write, and a unit is started on every copy."""

import hashlib
import io
import json
import os
import stat
import time
from types import SimpleNamespace

import pytest

from control.links.connections import Message, Subscribed
from control.protocol import Fault, Signer
from control.signals.contents import Contents, file_id
from control.unit.agent import Agent
from control.unit.config import UnitConfig
from control.unit.files import write_atomically
from control.unit.hardware.failures import FailureRecord
from control.unit.outputs import LogOutput
from tests.support.bench import uplink_to
from tests.support.field import KEY, Desk, unit_table

MESSAGE = b"speech" * 1000
DIGEST = hashlib.sha256(MESSAGE).hexdigest()
CONFIG = UnitConfig.model_validate(unit_table(1883))


class Unit:
    def __init__(self, folder, desk, clock):
        self.desk, self.clock, self.log = desk, clock, io.StringIO()
        self.record = FailureRecord(folder / "mill.failures.json")
        self.agent = Agent(CONFIG, folder / "mill.json", LogOutput("Mill", self.log))
        self.agent.connection = uplink_to(desk.hear)
        self.agent.handle(Subscribed())

    def run(self, seconds):
        for _ in range(seconds * 4):
            self.clock.now += 0.25
            while not self.desk.outbox.empty():
                self.agent.handle(Message("", self.desk.outbox.get()))
            self.agent.wake()
            self.agent.flush()

    def horn(self):
        lines = map(json.loads, self.log.getvalue().splitlines())
        return [(line["event"], line["signal"], line.get("message")) for line in lines]


def copy_of(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def life(tmp_path, monkeypatch):
    """A unit takes a new key, a list, a message, an order and its stop: all that it ever writes."""
    clock, desk, folder = SimpleNamespace(now=0.0), Desk(), tmp_path / "life"
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    folder.mkdir()
    copies = []
    monkeypatch.setattr(os, "fsync", lambda _: copies.append(copy_of(folder)))
    desk.signers.append(Signer(KEY.network, b"n" * 32))
    desk.files = [Contents(messages={DIGEST: len(MESSAGE)}).dump(), MESSAGE]
    unit = Unit(folder, desk, clock)
    unit.run(5)
    stopped = desk.order("evacuate", 3600)
    unit.run(1)
    desk.stop(stopped)
    unit.run(1)
    unit.record.close()
    monkeypatch.setattr(os, "fsync", lambda _: None)
    assert len(copies[-1]) == 6

    def restart(files):
        """It must not revive what was stopped, and must sound what is ordered."""
        folder = tmp_path / str(clock.now)
        for name, data in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        desk.statuses.clear()
        unit = Unit(folder, desk, clock)
        desk.send(stopped)
        unit.run(5)
        desk.order("air-raid", 1, file_id(MESSAGE))
        unit.run(2)
        assert unit.horn() == [(e, "air-raid", DIGEST) for e in ("sound_start", "sound_stop")]
        faults = [status.readings.faults for status in desk.statuses]
        assert not faults[-1]
        return folder, any(Fault.MEMORY in each for each in faults)

    return copies, restart


def test_a_cut_at_any_step_of_any_write_damages_nothing(life):
    copies, restart = life
    drafts = {
        name.name.rsplit(".", 1)[0] for copy in copies for name in copy if name.name[0] == "."
    }
    assert drafts == {f".{name.name}" for name in copies[-1]}
    for copy in copies:
        halved = {n: data[: len(data) // 2] for n, data in copy.items() if n.name[0] == "."}
        for files in [copy, copy | halved] if halved else [copy]:
            folder, damaged = restart(files)
            assert not damaged and not list(folder.glob(".*")) + list(folder.glob("*.damaged"))


@pytest.mark.parametrize(
    "spoil",
    [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: b"\xff" * len(data)],
    ids=["emptied", "truncated", "erased"],
)
def test_it_recovers_from_a_card_that_lost_any_file(life, spoil):
    copies, restart = life
    for name, data in copies[-1].items():
        folder, _ = restart(copies[-1] | {name: spoil(data)})
        assert (folder / name).read_bytes() != spoil(data)


def test_the_data_reaches_the_disk_before_its_name_does(tmp_path, monkeypatch):
    path, synced = tmp_path / "file", []
    path.write_text("old")

    def fsync(descriptor):
        found = os.fstat(descriptor)
        synced.append(
            ("folder" if stat.S_ISDIR(found.st_mode) else found.st_size, path.read_text())
        )

    monkeypatch.setattr(os, "fsync", fsync)
    write_atomically(path, "newer")
    assert synced == [(5, "old"), ("folder", "newer")]
