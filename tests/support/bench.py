"""A unit's core on a bench: a horn to listen to, a disk, and a clock that the test turns."""

import itertools
from types import SimpleNamespace

from control.protocol import (
    Abilities,
    Mode,
    Order,
    Priority,
    Profile,
    Readings,
    Signer,
    Status,
    Stop,
    TimeRequest,
    UnitKey,
    Verifier,
    order_number,
    time_replies,
)
from control.signals import SIGNALS
from control.signals.contents import Contents
from control.signals.switching import can_render
from control.unit import memory
from control.unit.core import Core
from control.unit.effects import Play, Save, SaveTrust, Send, Silence
from control.unit.trust import Trust

NOON_MS = 1_800_014_400_000
KNOWN = Contents().signals_by_code()
NAMES = {code: signal.name for code, signal in KNOWN.items()}
SIGNER = Signer(network=0x0A0B0C0D, private_key=bytes(range(32)))
ADDRESS = 130


def uplink_to(hear):
    """In place of a real agent's connection."""
    return SimpleNamespace(publish_all=lambda messages: [hear(frame) for _, frame in messages])


class BenchUnit:
    def __init__(self, signer=SIGNER, key=None, abilities=None):
        self.profile = Profile(abilities or Abilities())
        self.signals = {s.code for s in KNOWN.values() if can_render(s, self.profile.abilities)}
        self.key = key or UnitKey(signer.network, ADDRESS, b"k" * 32)
        self.verifier = Verifier(signer.network, signer.public_key)
        self.horn, self.starts, self.horn_works = None, [], True
        self.disk, self.keys_on_disk = memory.dump([]), Trust(self.verifier).dump()
        self.sent = []
        self.message = 0  # the short id of the one that it was last told to play
        self._nonces = itertools.count(1)
        self.reboot()

    def reboot(self):
        self.horn, self.uptime_s = None, 5.0
        self.trust = Trust(self.verifier)
        self.trust.load(self.keys_on_disk)
        entries = memory.load(self.disk, self.trust, self.key.address)
        self.core = Core(
            self.trust,
            self.key,
            self.signals,
            self.profile,
            lambda: next(self._nonces).to_bytes(8),
            entries,
        )
        self.apply(self.core.connected(now=self.uptime_s))

    def receive(self, frame):
        self.apply(self.core.receive(frame, now=self.uptime_s))

    def sense(self, readings=None, sound=None):
        self.apply(self.core.sense(readings or Readings(), self.profile, sound, now=self.uptime_s))

    def wait(self, seconds):
        """The core is woken only when it asks to be, as in the field."""
        until = self.uptime_s + seconds
        while self.core.wake_at <= until:
            self.uptime_s = max(self.uptime_s, self.core.wake_at)
            self.apply(self.core.tick(now=self.uptime_s))
        self.uptime_s = until

    def apply(self, effects):
        for effect in effects:
            match effect:
                case Play(signal):
                    self.message = effect.message
                    if self.horn_works and self.horn != NAMES[signal]:
                        self.starts.append(NAMES[signal])
                    self.horn = NAMES[signal] if self.horn_works else None
                    self.apply(self.core.played(ok=self.horn_works, now=self.uptime_s))
                case Silence():
                    self.horn = None
                case Save(state):
                    self.disk = state
                case SaveTrust(state):
                    self.keys_on_disk = state
                case Send(frame):
                    self.sent.append(frame)

    def uplinks(self, kind):
        return [u for u in map(self.key.open, self.sent) if isinstance(u, kind)]


class Bench(BenchUnit):
    """The test plays the server."""

    time_ms = NOON_MS

    def wait(self, seconds):
        super().wait(seconds)
        self.time_ms += round(seconds * 1000)

    def order(
        self, signal="air-raid", seconds=180, priority=Priority.ALERT, mode=Mode.LIVE, **more
    ):
        fields = {
            "number": order_number(self.time_ms, next(self._nonces)),
            "ends_at_ms": self.time_ms + seconds * 1000,
            "signal": SIGNALS[signal].code if signal in SIGNALS else signal,
            "addresses": frozenset({ADDRESS}),
        }
        return Order(priority=priority, mode=mode, **fields | more)

    def send(self, *downlinks):
        for downlink in downlinks:
            self.receive(SIGNER.sign(downlink))

    def stop(self, order):
        self.send(Stop(order.number, order.ends_at_ms, order.addresses))

    def time_reply(self, stopped=()):
        nonce = self.uplinks(TimeRequest)[-1].nonce
        return time_replies(ADDRESS, nonce, self.time_ms, [order.number for order in stopped])

    def give_time(self, stopped=()):
        self.send(*self.time_reply(stopped))

    def last_report(self, order):
        reports = [r for s in self.uplinks(Status) for r in s.reports if r.number == order.number]
        return reports[-1]
