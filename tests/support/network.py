"""The real dispatcher, database and unit cores in one process, on a link that tests can spoil."""

from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from control.dispatch.activations import activate
from control.dispatch.summary import summarise
from control.dispatch.worker import Dispatcher
from control.fleet.importers import import_fleet, import_regions
from control.fleet.keys import create_keys, load_keys
from control.fleet.models import Unit
from control.health.overview import standing_faults
from control.links import Heard
from tests.support import county
from tests.support.bench import BenchUnit

STEP_S = 0.25


class Network:
    ready = True

    def __init__(self, keys):
        self.keys = keys
        self.now = datetime.now(UTC)
        self.units = {u.name: BenchUnit(keys.signer, keys.unit_key(u)) for u in Unit.objects.all()}
        self.cut = set()  # names of the units that are out of reach
        self.loses = lambda: False
        self.frames_sent = 0
        self.chores = []  # each is called with the time, after every step
        self.restart_worker()

    def restart_worker(self):
        self.dispatcher = Dispatcher(self, self.keys)

    def send(self, frame, addresses):
        self.frames_sent += 1
        for name, unit in self.units.items():
            if unit.key.address in addresses and name not in self.cut and not self.loses():
                unit.receive(frame)

    def run(self, seconds=1, step_s=STEP_S):
        for _ in range(round(seconds / step_s)):
            self.now += timedelta(seconds=step_s)
            arrivals = []
            for name, unit in self.units.items():
                unit.wait(step_s)
                frames, unit.sent = unit.sent, []
                if name not in self.cut:
                    arrivals += [Heard(unit.key.address, f) for f in frames if not self.loses()]
            self.dispatcher.step(arrivals, self.now)
            for chore in self.chores:
                chore(self.now)

    def activate(self, region, signal="air-raid", mode="live", seconds=180):
        activation, _ = activate([region], signal, mode, seconds, actor="test")
        self.run()
        return activation

    def horns(self):
        return {name: unit.horn for name, unit in self.units.items() if unit.horn}

    def counts(self, activation):
        """The states that any unit is in."""
        units = summarise([activation])[0]["units"]
        return {state: count for state, count in units.items() if count and state != "total"}

    def faults(self):
        return {(fault.unit.name, fault.kind) for fault in standing_faults()}


def extend(network, folder, rows):
    """Import more units, and bring them online."""
    import_fleet(county.write(folder, "more.csv", rows), simulated=False, actor="test")
    for unit in Unit.objects.exclude(name__in=network.units):
        network.units[unit.name] = BenchUnit(network.keys.signer, network.keys.unit_key(unit))
    network.run()


@pytest.fixture
def keys(db, settings, tmp_path):
    settings.UVAHA_HOME = tmp_path
    create_keys()
    return load_keys()


@pytest.fixture
def network(keys, tmp_path, monkeypatch):
    """The invented county, with every unit online."""
    import_regions(county.write(tmp_path, "regions.csv", county.REGIONS), actor="test")
    import_fleet(county.write(tmp_path, "units.csv", county.UNITS), simulated=False, actor="test")
    network = Network(keys)
    monkeypatch.setattr(timezone, "now", lambda: network.now)
    network.run()
    return network
