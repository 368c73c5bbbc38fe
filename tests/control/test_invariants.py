"""The real dispatcher and units under seeded bad luck, against a model of what was asked for."""

import heapq
import itertools
import random
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta

import pytest
from django.db import connection

from control.dispatch.activations import activate, stop
from control.dispatch.summary import summarise
from control.fleet.rotation import rotate_key
from control.links import Heard
from control.protocol import FrameError, Stop
from control.unit import memory

STEP_S = 0.5
LONGEST_DELAY_S = 20
# A unit's clock lags by the travel time of a reply, of which it accepts 10 s.
LAG_S = 10 + STEP_S
SETTLE_S = 20
MEMBERS = {"north": {"Mill", "School"}, "south": {"Quay"}, "county": {"Mill", "School", "Quay"}}
RANKS = {"attention-all": 1, "air-raid": 1, "evacuate": 2}


@dataclass
class Asked:
    activation: object
    units: set
    signal: str
    mode: str
    ends_s: float  # in true time
    latest_s: float  # later, if the server's clock was set back meanwhile
    stopped_s: float | None = None
    doubtful: bool = False  # the server's clock has been past its end
    silenced: set = field(default_factory=set)  # the units known to have had its stop

    @property
    def rank(self):
        return RANKS[self.signal] if self.mode == "live" else 0, self.activation.number


class World:
    def __init__(self, network, seed):
        self.network, self.dice = network, random.Random(seed)
        self.true_s, self.asked, self.air, self.tape = 0.0, [], [], []
        self.order = itertools.count()
        self.bad = dict.fromkeys(network.units, 0.0)  # each link's share of mishaps
        self.calm_since = dict.fromkeys(network.units, 0.0)
        self.seen = {"sounding": 0, "owed": 0}
        network.send = self.send

    def send(self, frame, addresses):
        for name, unit in self.network.units.items():
            if unit.key.address in addresses:
                self.tape.append((name, frame))
                self.carry(name, frame, down=True)

    def carry(self, name, frame, *, down):
        bad, luck = self.bad[name], self.dice.random
        for _ in range(0 if luck() < bad else 1 + (luck() < bad)):
            delay_s = LONGEST_DELAY_S * luck() * (luck() < bad)
            heapq.heappush(self.air, (self.true_s + delay_s, next(self.order), name, frame, down))

    def deliver(self, name, frame):
        unit = self.network.units[name]
        with suppress(FrameError):
            if isinstance(downlink := unit.trust.verifier.open(frame), Stop):
                for asked in self.asked:
                    if asked.activation.number == downlink.number:
                        asked.silenced.add(name)
        unit.receive(frame)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def step(self):
        network, arrivals = self.network, []
        self.true_s += STEP_S
        network.now += timedelta(seconds=STEP_S)
        for unit in network.units.values():
            unit.wait(STEP_S)
        while self.air and self.air[0][0] <= self.true_s:
            _, _, name, frame, down = heapq.heappop(self.air)
            if down:
                self.deliver(name, frame)
            else:
                arrivals.append(Heard(network.units[name].key.address, frame))
        network.dispatcher.step(arrivals, network.now)
        for name, unit in network.units.items():
            frames, unit.sent = unit.sent, []
            for frame in frames:
                self.carry(name, frame, down=False)
            self.check(name, unit.horn)

    def check(self, name, horn):
        calm_s = self.true_s - self.calm_since[name] if not self.bad[name] else 0
        mine = [a for a in self.asked if name in a.units and a.mode != "silent"]
        for asked in mine:
            asked.doubtful |= self.network.now >= asked.activation.ends_at
            if asked.stopped_s and min(calm_s, self.true_s - asked.stopped_s) > SETTLE_S:
                asked.silenced |= set() if asked.doubtful else {name}
        allowed = [a for a in mine if self.true_s <= a.latest_s + LAG_S and name not in a.silenced]
        assert horn in [None, *(a.signal for a in allowed)], "sound with no standing order"
        self.seen["sounding"] += horn is not None

        owed = [
            a
            for a in allowed
            if not (a.stopped_s or a.doubtful)
            and a.ends_s - a.activation.seconds + SETTLE_S < self.true_s < a.ends_s - STEP_S
        ]
        if owed and calm_s > SETTLE_S:
            least = max(a.rank for a in owed)
            assert horn in [a.signal for a in allowed if a.rank >= least], (
                "a reachable unit is mute"
            )
            self.seen["owed"] += 1

    def activate(self):
        dice = self.dice
        region, signal = dice.choice(list(MEMBERS)), dice.choice(list(RANKS))
        mode, seconds = dice.choice(["live"] * 3 + ["test", "silent"]), dice.choice([5, 60, 120])
        self.ask(region, signal, mode, seconds)

    def ask(self, region, signal, mode, seconds):
        activation, _ = activate([region], signal, mode, seconds, actor="test")
        ends_s = self.true_s + seconds
        self.asked.append(Asked(activation, MEMBERS[region], signal, mode, ends_s, ends_s))

    def stop(self):
        for asked in self.asked[-self.dice.randint(1, 3) :][:1]:
            if stop(asked.activation.pk, actor="test").stopped_at:
                asked.stopped_s = asked.stopped_s or self.true_s

    def change_link(self):
        self.spoil([self.dice.choice(list(self.bad))], self.dice.choice([0, 0, 0, 0.3, 0.6, 1]))

    def spoil(self, names, bad):
        for name in names:
            self.bad[name], self.calm_since[name] = bad, self.true_s + LONGEST_DELAY_S

    def reboot(self):
        name = self.dice.choice(list(self.bad))
        self.network.units[name].reboot()
        self.calm_since[name] = max(self.calm_since[name], self.true_s)

    def replay(self):
        for name, frame in self.dice.sample(self.tape, min(30, len(self.tape))):
            self.deliver(name, frame)
            self.check(name, self.network.units[name].horn)

    def restart_worker(self):
        self.network.restart_worker()

    def rotate(self):
        if len(self.network.keys.signers) < 3:
            self.network.keys = rotate_key(actor="test")

    def jump_clock(self):
        jump_s = self.dice.choice([-360, -20, 20, 360])
        self.network.now += timedelta(seconds=jump_s)
        for asked in self.asked:
            # It may sound for its length after each start, until the server's clock catches up.
            standing = self.true_s <= asked.latest_s + LAG_S
            asked.latest_s += standing * (360 + asked.activation.seconds)
        self.calm_since = {name: max(at, self.true_s + 40) for name, at in self.calm_since.items()}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.one_database) for n in range(1, 6))]
)
def test_units_sound_when_ordered_never_otherwise_and_always_end(network, seed):
    world = World(network, seed)
    weights = {
        world.activate: 6,
        world.stop: 3,
        world.change_link: 4,
        world.reboot: 4,
        world.replay: 4,
        world.restart_worker: 2,
        world.rotate: 0.5,
        world.jump_clock: 0.5 * (seed % 2),
    }
    for _ in range(70):
        world.dice.choices(list(weights), list(weights.values()))[0]()
        world.run(world.dice.choice([0.5, 2, 12.5]))
    assert min(world.seen.values()) > 0

    # Whatever they have been through, an alert whose first frames are lost still reaches them.
    world.spoil(network.units, 0)
    world.run(LONGEST_DELAY_S)
    for unit in network.units.values():
        unit.reboot()  # for a clock that lags by a step at most
    world.run(3)
    world.spoil(network.units, 1)
    world.ask("county", "evacuate", "live", 150)
    world.run(3)
    world.spoil(network.units, 0)
    world.run(7)
    for seconds, horn, fault in [(139, "evacuate", "ended early"), (2, None, "did not end")]:
        for unit in network.units.values():  # with no server at all
            unit.wait(seconds)
            assert unit.horn == horn, f"the last alert was missed or {fault}"


class Killed(BaseException):
    pass


@pytest.mark.parametrize("moment", ["start", "stop", "all-clear", "lost disk"])
def test_a_worker_killed_at_any_of_its_acts_loses_nothing_and_doubles_nothing(network, moment):
    """An act is a query or a frame to one unit. It ends when the worker outlives them all."""
    send, units = network.send, network.units
    for fatal in itertools.count(1):
        acts = itertools.count(1)

        def act(do, *arguments, acts=acts, fatal=fatal):
            if "SAVEPOINT" not in str(arguments[0]) and next(acts) == fatal:
                raise Killed
            return do(*arguments)

        asked = [activate(["county"], "air-raid", "live", 6, actor="test")[0]]
        starts, horn = {name: ["air-raid"] for name in units}, "air-raid"
        if moment != "start":
            network.run(step_s=0.5)
        if moment == "stop":
            stop(asked[0].pk, actor="test")
            horn = None
        elif moment == "all-clear":
            asked.append(activate(["county"], "all-clear", "live", 5, actor="test")[0])
            starts, horn = {name: ["air-raid", "all-clear"] for name in units}, "all-clear"
        elif moment == "lost disk":
            units["Mill"].disk = memory.dump([])
            units["Mill"].reboot()
            starts["Mill"].append("air-raid")

        network.send = lambda frame, to, act=act: [act(send, frame, [each]) for each in to]
        survived = False
        with suppress(Killed), connection.execute_wrapper(act):
            network.run(step_s=0.5)
            survived = True
        network.send = send
        network.restart_worker()
        network.run(3, step_s=1)
        assert [unit.horn for unit in units.values()] == [horn] * 3, f"killed at act {fatal}"
        for summary in summarise(asked):
            assert (summary["units"]["sounded"], summary["stop_unconfirmed"]) == (3, 0)
        network.run(4, step_s=4)
        assert ({name: unit.starts for name, unit in units.items()}, network.horns()) == (
            starts,
            {},
        )
        for unit in units.values():
            unit.starts = []
        if survived:
            break
    assert fatal > 10
