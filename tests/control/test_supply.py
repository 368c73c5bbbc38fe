"""Signals and messages on their way to a unit: the real agent and files, on a spoilt link."""

import hashlib
import io
import json
import random
import time
from datetime import timedelta

import pytest

from control.dispatch.activations import activate
from control.fleet.enrolment import unit_config
from control.fleet.models import Unit
from control.health.models import UnitHealth
from control.library import store
from control.library.messages import speak
from control.links import Heard
from control.links.connections import Message, Subscribed
from control.protocol import Abilities, Listing, Piece, pack_piece, read_piece
from control.unit.agent import Agent
from control.unit.library import Library
from control.unit.outputs import LogOutput
from control.unit.shelf import Shelf
from tests.support.bench import uplink_to


class Site:
    """The unit at the quay."""

    def __init__(self, network, folder):
        self.network, self.folder, self.up = network, folder, []
        self.spoil = lambda frame: frame
        self.config = unit_config(Unit.objects.get(name="Quay"), network.keys)
        network.send = self.send
        self.start()

    def start(self):
        self.log = io.StringIO()
        self.agent = Agent(self.config, self.folder / "q.json", LogOutput("Quay", self.log))
        self.agent.connection = uplink_to(lambda frame: self.up.append(frame))
        self.agent.handle(Subscribed())

    def send(self, frame, addresses):
        if self.config.address in addresses and (frame := self.spoil(frame)):
            self.agent.handle(Message("", frame))

    def run(self, seconds, step_s=0.25):
        for _ in range(round(seconds / step_s)):
            self.network.now += timedelta(seconds=step_s)
            if time.monotonic() >= self.agent.wake_at:
                self.agent.wake()
            self.agent.flush()
            heard, self.up = [Heard(self.config.address, frame) for frame in self.up], []
            self.network.dispatcher.step(heard, self.network.now)

    def plays(self, message):
        """What the horn starts with, when ordered to play this message."""
        activate(["south"], "air-raid", "live", 2, message=message.name, actor="test")
        self.run(1)
        started = json.loads(self.log.getvalue().splitlines()[-1])
        self.run(2)
        return started["signal"], started.get("message")

    def file(self, message):
        return self.folder / "q.files" / message.sha256


@pytest.fixture
def site(network, tmp_path, monkeypatch):
    started = network.now
    monkeypatch.setattr(time, "monotonic", lambda: (network.now - started).total_seconds())
    (tmp_path / "unit").mkdir()
    site = Site(network, tmp_path / "unit")
    site.run(3)
    return site


@pytest.fixture
def flood(network):
    return speak("flood", {"en": "Flood warning. Move to higher ground."}, actor="test")


@pytest.mark.one_database
def test_a_message_arrives_ahead_of_need_over_a_lossy_link_and_outlasts_a_reboot(site, flood):
    dice = random.Random(1)
    site.spoil = lambda frame: dice.random() > 0.3 and frame
    site.run(90, step_s=0.5)
    assert hashlib.sha256(site.file(flood).read_bytes()).hexdigest() == flood.sha256
    site.spoil = lambda frame: frame[0] not in (0x14, 0x16) and frame
    site.start()
    site.run(2)
    assert site.plays(flood) == ("air-raid", flood.sha256)
    assert UnitHealth.objects.get(unit__name="Quay").messages_missing == 0


def test_a_unit_that_lacks_the_message_says_so_and_sounds_the_signal(site, flood):
    def altered(frame):
        if (
            frame[0] != 0x16
            or (piece := read_piece(site.network.keys.network, frame)).file != flood.short_id
        ):
            return frame
        return pack_piece(
            site.network.keys.network, Piece(piece.file, piece.offset, piece.data[::-1])
        )

    site.spoil = altered
    site.run(20)
    assert not site.file(flood).exists()
    assert UnitHealth.objects.get(unit__name="Quay").messages_missing == 1
    assert site.plays(flood) == ("air-raid", None)


@pytest.mark.one_database
def test_a_damaged_message_is_noticed_within_100_s_never_played_and_fetched_again(site, flood):
    site.run(20)
    site.spoil = lambda frame: frame[0] != 0x16 and frame
    site.file(flood).write_bytes(b"something else")
    site.run(100, step_s=1)
    assert ("Quay", "messages") in site.network.faults()
    assert site.plays(flood) == ("air-raid", None)
    site.spoil = lambda frame: frame
    site.run(50, step_s=0.5)
    assert ("Quay", "messages") not in site.network.faults()
    assert site.plays(flood) == ("air-raid", flood.sha256)


@pytest.mark.one_database
def test_a_message_that_is_altered_on_its_way_is_neither_stored_nor_played(site, flood):
    altered = []

    def alter(frame):
        if frame[0] == 0x16 and frame[-16:] in sound:
            altered.append(frame)
            return frame[:-1] + bytes([frame[-1] ^ 1])
        return frame

    sound = store.read_file(flood.sha256)
    site.spoil = alter
    site.run(20, step_s=0.5)
    assert altered and not site.file(flood).exists()
    assert site.plays(flood) == ("air-raid", None)


def test_an_old_list_cannot_be_brought_back_and_old_files_go(site, flood):
    site.run(20)
    old = store.contents().dump()
    now_ms = round(site.network.now.timestamp() * 1000)
    recorded = site.network.keys.signer.sign(
        Listing(now_ms, hashlib.sha256(old).digest(), len(old))
    )
    new = speak("flood", {"en": "Leave the quay now."}, actor="test")
    site.run(40, step_s=0.5)
    site.spoil = lambda frame: frame[0] not in (0x14, 0x16) and frame
    site.agent.handle(Message("", recorded))
    assert site.plays(new) == ("air-raid", new.sha256)
    site.spoil = lambda frame: frame
    site.run(130, step_s=5)
    assert site.file(flood).exists()  # an order that names it may still stand
    site.run(store.KEPT_FOR.total_seconds(), step_s=60)
    speak("fire", {"en": "Fire."}, actor="test")
    site.run(240, step_s=2)
    assert (site.file(new).exists(), site.file(flood).exists()) == (True, False)


def test_a_late_piece_of_an_older_list_does_not_hold_up_the_new_one(tmp_path):
    library = Library(Shelf(tmp_path), Abilities(speaker=True))
    old, new = (hashlib.sha256(name).digest() for name in (b"old", b"new"))
    library.adopt(Listing(0, old, 5000), b"")
    asked = library.next_fetch(0)
    library.adopt(Listing(1, new, 5000), b"")
    library.take(Piece(*asked, bytes(3072)), 0)
    assert library.next_fetch(0) == (int.from_bytes(new[:4]), 0)
