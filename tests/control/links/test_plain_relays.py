"""Tasmota and Shelly, judged by the relay's own contact."""

import pytest

from control.dispatch.worker import Dispatcher
from control.fleet.enrolment import server_link
from control.links.relays.shelly import Shelly
from control.links.relays.tasmota import Tasmota
from control.protocol import Readings, Status, TimeRequest, time_replies
from control.signals import SIGNALS
from control.unit.proxy import Proxy
from tests.support.bench import ADDRESS, SIGNER, Bench
from tests.support.rig import RELAYS

UNSAFE = {
    "tasmota": (
        {"PowerOnState": 3, "PulseTime1": {"Set": 0}, "SetOption65": "OFF"}
        | {"GroupTopic1": "tasmotas", "PowerRetain": "ON", "Version": "12.5.0(tasmota)"},
        ["PowerOnState 0", "PulseTime1 170", "SetOption65 1", "GroupTopic1", "PowerRetain", "13.4"],
    ),
    "shelly": (
        {"initial_state": "restore_last", "auto_off": False, "in_mode": "follow", "auto_on": True},
        ['initial_state "off"', "auto_off true", 'in_mode "detached"', "auto_on false"],
    ),
}


@pytest.mark.parametrize("way", RELAYS)
def test_an_on_ends_by_itself_when_the_link_is_cut(rig, way):
    rig = rig(way).join()
    rig.order(seconds=3)
    rig.until(lambda: rig.relay.on)
    rig.connect(False)
    rig.until(lambda: not rig.relay.on, 20)  # long before its backstop
    assert "offline" in rig.faults()


@pytest.mark.parametrize("way", RELAYS)
def test_after_a_power_cut_it_sounds_only_what_still_stands(rig, way):
    rig = rig(way).join()
    activation = rig.order()
    rig.until(lambda: rig.summary(activation)["units"]["sounded"])
    rig.put_in(mains=False)
    rig.until(lambda: "offline" in rig.faults())
    rig.put_in()
    rig.until(lambda: rig.relay.on)
    assert rig.heard() == ["start", "stop", "start"]


@pytest.mark.parametrize("way", RELAYS)
def test_unsafe_settings_are_named_and_an_on_that_nobody_ordered_is_ended(rig, way):
    rig, (unsafe, advice) = rig(way), UNSAFE[way]
    safe = dict(rig.relay.settings)
    rig.relay.settings |= unsafe
    rig.join().until(lambda: all(a in rig.faults().get("relay-settings", "") for a in advice))

    rig.run(2)
    rig.relay._switch(True)  # as its button would
    rig.until(lambda: "unordered" in rig.faults() and not rig.relay.on)
    rig.relay.settings = safe
    rig.relay._greet()
    rig.until(lambda: "relay-settings" not in rig.faults())


@pytest.mark.parametrize("way", RELAYS)
def test_a_retained_command_is_found_and_cleared(rig, way):
    rig = rig(way).join()
    dialect = {"tasmota": Tasmota, "shelly": Shelly}[way](rig.relay.name)
    rig.relay.connection.publish(*dialect.on(50), retain=True)
    rig.run(0.5)
    rig.dispatcher.links.close()
    rig.dispatcher = Dispatcher(server_link(rig.keys), rig.keys)
    rig.until(lambda: "retained" in rig.faults().get("relay-settings", "") and not rig.relay.on)
    starts = rig.heard().count("start")
    rig.relay.connection.subscribe_again()
    rig.run(1)
    assert rig.heard().count("start") == starts


class Desk:
    """A proxy whose relay obeys at once, with a clock that the test turns."""

    def __init__(self, answers=True):
        self.bench, self.now, self.ons, self.answers = Bench(), 100.0, [], answers
        self._commands, self.statuses, self.on_until = [], [], 0
        self.dialect = Tasmota("r")
        self.proxy = Proxy(
            self.bench.key, self.bench.verifier, self.dialect, self._commands.append, self.now
        )
        self.proxy.learn({signal.code: signal for signal in SIGNALS.values()}, 0)
        self.run(3)

    def order(self, signal, seconds):
        self.proxy.receive(SIGNER.sign(self.bench.order(signal, seconds)), self.now)
        self.began = self.now

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now, self.bench.time_ms = self.now + 0.1, self.bench.time_ms + 100
            self.proxy.step(self.now)
            while self._commands:
                self._obey(*self._commands.pop(0))
            arrivals, self.proxy.arrivals = self.proxy.arrivals, []
            for uplink in (self.bench.key.open(arrival.frame) for arrival in arrivals):
                if isinstance(uplink, TimeRequest):
                    [reply] = time_replies(ADDRESS, uplink.nonce, self.bench.time_ms, [])
                    self.proxy.receive(SIGNER.sign(reply), self.now)
                elif isinstance(uplink, Status):
                    self.statuses.append(uplink)

    def _obey(self, topic, payload):
        if topic.endswith("TimedPower1"):
            self.on_until = self.now + int(payload) / 1000
            self.ons.append((self.now, self.on_until))
        elif topic.endswith("Power1"):
            assert payload == b"OFF"
            self.on_until = 0
        if self.answers:
            state = b'{"POWER":"ON"}' if self.now < self.on_until else b'{"POWER":"OFF"}'
            self.proxy.hear(self.dialect.read("stat/r/RESULT", state), self.now)


def test_a_wail_is_made_of_timed_ons_that_follow_the_signal():
    desk, [rise, fall] = Desk(), [step.seconds for step in SIGNALS["air-raid"].pattern]
    desk.order("air-raid", seconds=2 * (rise + fall) + 1)
    desk.run(60)
    expected = [0, rise, rise + fall, 2 * rise + fall, 2 * (rise + fall), 2 * (rise + fall) + 1]
    assert [at - desk.began for span in desk.ons for at in span] == pytest.approx(
        expected, abs=0.25
    )
    assert all(status.readings == Readings() for status in desk.statuses)


def test_a_long_tone_is_renewed_without_a_gap_and_the_motor_rests_after_ten_minutes():
    desk = Desk()
    desk.order("all-clear", seconds=1000)
    desk.run(890)
    assert max(end - start for start, end in desk.ons) <= 60.001
    assert all(
        later[0] < earlier[1] for earlier, later in zip(desk.ons, desk.ons[1:], strict=False)
    )
    assert desk.ons[-1][0] - desk.began < 600 and desk.on_until < desk.now
    desk.run(20)
    assert desk.on_until > desk.now


def test_nothing_is_reported_of_a_relay_that_does_not_answer():
    desk = Desk(answers=False)
    desk.order("all-clear", seconds=20)
    desk.run(40)
    assert desk.ons and not desk.statuses


def test_a_signal_too_quick_for_a_motor_switches_nothing():
    desk = Desk()
    desk.order("evacuate", seconds=20)
    desk.run(5)
    assert not desk.ons and desk.statuses[-1].reports[0].progress.name == "UNKNOWN_SIGNAL"
