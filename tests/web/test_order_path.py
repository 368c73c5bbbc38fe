"""From request to horn with real processes: kills, wrong clocks, stale frames, keys and messages.

One server and three `uvaha-unit` processes serve every test. No unit's wall clock is right.
"""

import hashlib
import json
import os
import signal
import time
import tomllib
from contextlib import contextmanager
from datetime import datetime

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from control.fleet.keys import Keys
from control.links.brokers import split_url
from control.protocol import Mode, Order, Signer, order_number
from tests.support import county
from tests.support.processes import ON_MOSQUITTO, Installation
from tests.support.waiting import descendants, wait_until

SHIFTS_S = {"Mill": -360, "School": 360, "Quay": -time.time()}
WRONG_CLOCK = """
import datetime, os, time

shift_ns, true_ns = int(float(os.environ["SHIFT_S"]) * 1e9), time.time_ns
time.time_ns = lambda: true_ns() + shift_ns
time.time = lambda: time.time_ns() / 1e9


class Shifted(datetime.datetime):
    @classmethod
    def now(cls, tz=None):
        return cls.fromtimestamp(time.time(), tz)


datetime.datetime = Shifted
"""


def once(*signals):
    """What every horn logs if it sounds each of these once, in turn."""
    log = [(event, name) for name in signals for event in ("sound_start", "sound_stop")]
    return dict.fromkeys(SHIFTS_S, log)


class County(Installation):
    def open(self):
        county.install(self)
        county.write(self.directory, "sitecustomize.py", WRONG_CLOCK)
        self.server, self.agents = self.serve(), {}
        for name in SHIFTS_S:
            self.switch_on(name)
        self.wait_until_online()

    def switch_on(self, name):
        clock = {"PYTHONPATH": str(self.directory), "SHIFT_S": str(SHIFTS_S[name])}
        self.agents[name] = self.run_unit(name, **clock)

    def cut_power(self, *names):
        for name in names:
            self.agents[name].kill()
            self.agents[name].wait()
        wait_until(lambda: not any(self.units()[name]["online"] for name in names))

    def part(self, name):
        """The id of one of the server's processes, if it is running."""
        family = descendants(self.server.pid)
        if ON_MOSQUITTO:
            family |= descendants(self.broker.nodes[0].process.pid)
        return next((pid for pid, command in family.items() if name in command), None)

    def activate(self, signal="air-raid", seconds=120, mode="live", **more):
        body = {"regions": ["county"], "signal": signal, "mode": mode, "seconds": seconds}
        return self.api("POST", "/activations", body | more)

    def stop(self, activation):
        self.api("POST", f"/activations/{activation['id']}/stop")

    def wait_until_sounded(self, activation, units=3):
        wait_until(lambda: self.counts(activation)["sounded"] == units)

    def wait_until_stopped(self, activation):
        path = f"/activations/{activation['id']}"
        wait_until(lambda: self.api("GET", path)["stop_unconfirmed"] == 0)

    def sound_and_stop(self, signal="air-raid", **more):
        activation = self.activate(signal, **more)
        self.wait_until_sounded(activation)
        self.stop(activation)
        self.wait_until_stopped(activation)
        return activation

    def check_path(self):
        """Once a silent test is answered, whatever was sent before it has had its effect."""
        activation = self.activate("test", mode="silent")
        wait_until(lambda: self.counts(activation)["received"] == 3)

    def heard(self):
        events = {name: self.horns.events(name) for name in SHIFTS_S}
        return {name: [(e["event"], e["signal"]) for e in log] for name, log in events.items()}

    def faults(self):
        return {(fault["unit"], fault["kind"]) for fault in self.api("GET", "/faults")["items"]}

    def config(self, name):
        return tomllib.loads(self.unit_file(name).read_text("utf-8"))

    def topic(self, name, leaf="down"):
        config = self.config(name)
        return f"uvaha/{config['network']}/{config['address']}/{leaf}"

    def keys(self):
        stored = json.loads((self.home / "keys.json").read_text())
        signer = Signer(int(stored["network"], 16), bytes.fromhex(stored["signing_keys"][0]))
        return Keys((signer,), bytes.fromhex(stored["broker_secret"]))

    @contextmanager
    def client(self, name=None):
        """On the broker with this unit's login, or the server's. A unit's frames are in `inbox`."""
        mqtt, server = self.config(name or "Mill")["mqtt"], self.keys().server_login()
        login = (mqtt["username"], mqtt["password"]) if name else (server.username, server.password)
        client, answers = Client(CallbackAPIVersion.VERSION2, server.client_id), []
        client.username_pw_set(*login)
        client.inbox = []
        client.on_connect = lambda _c, _u, _f, reason, _p: answers.append(reason)
        client.on_subscribe = lambda _c, _u, _m, reasons, _p: answers.extend(reasons)
        client.on_message = lambda _c, _u, message: client.inbox.append(message)
        client.connect(*split_url(mqtt["urls"][0]))
        client.loop_start()
        try:
            client.admitted = not wait_until(lambda: answers)[0].is_failure
            if name and client.admitted:
                client.subscribe(self.topic(name))
                wait_until(lambda: len(answers) == 2)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def publish_to_all(self, frame, *, retain=False):
        with self.client() as server:
            for name in SHIFTS_S:
                server.publish(self.topic(name), frame, qos=1, retain=retain).wait_for_publish(60)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with County(tmp_path_factory.mktemp("order-path")) as installation:
        installation.open()
        yield installation


@pytest.fixture
def uvaha(running):
    running.horns.path.write_text("")
    yield running
    for activation in running.api("GET", "/activations")["items"]:
        if activation["state"] == "standing" and activation["mode"] == "live":
            running.stop(activation)
    wait_until(lambda: not running.horns.sounding())


def test_a_wrong_wall_clock_neither_misses_an_order_nor_moves_its_end(uvaha):
    activation = uvaha.activate(seconds=5)
    wait_until(lambda: uvaha.heard() == once("air-raid"))
    ends_at = datetime.fromisoformat(activation["ends_at"]).timestamp()
    for name, shift_s in SHIFTS_S.items():
        # The log is in the unit's own time, so this also shows that its clock is wrong.
        assert -0.01 < uvaha.horns.events(name)[-1]["at"] - shift_s - ends_at < 60


@pytest.mark.parametrize("ending", ["ends", "is stopped"])
def test_an_old_order_left_on_the_broker_is_silent_after_a_restart(uvaha, ending):
    with uvaha.client("Mill") as mill:
        if ending == "ends":
            uvaha.activate(seconds=5)
        else:
            uvaha.sound_and_stop()
        wait_until(lambda: uvaha.heard() == once("air-raid"))
        frame = wait_until(lambda: [m.payload for m in mill.inbox if m.payload[0] == 0x11])[-1]
    uvaha.publish_to_all(frame, retain=True)
    try:
        for name in SHIFTS_S:
            with uvaha.client(name) as unit:
                wait_until(lambda: any(m.retain and m.payload == frame for m in unit.inbox))
        uvaha.cut_power(*SHIFTS_S)
        for name in ("Mill", "Quay"):  # by their clocks it is not over, and now they forget it
            uvaha.unit_file(name).with_suffix(".state.json").unlink()
        for name in SHIFTS_S:
            uvaha.switch_on(name)
        uvaha.wait_until_online()
    finally:
        uvaha.publish_to_all(b"", retain=True)
    uvaha.sound_and_stop("attention-all")
    assert uvaha.heard() == once("air-raid", "attention-all")


def test_rubbish_in_either_direction_does_not_hold_up_the_next_order(uvaha):
    worker = uvaha.part("child worker")
    uvaha.publish_to_all(b"{")
    with uvaha.client("Mill") as mill:
        mill.publish(uvaha.topic("Mill", "up"), b"{", qos=1).wait_for_publish(60)
    uvaha.sound_and_stop()
    assert (uvaha.heard(), uvaha.part("child worker")) == (once("air-raid"), worker)


@pytest.mark.parametrize(
    ("after", "delay_s"),
    [("request", 0), ("request", 0.02), ("request", 0.06), ("sound", 0), ("stop", 0.02)],
)
@pytest.mark.parametrize("victim", ["child worker", "mosquitto" if ON_MOSQUITTO else "nats-server"])
def test_a_kill_at_any_point_loses_nothing_and_doubles_nothing(uvaha, victim, after, delay_s):
    """After a kill in mid-sound, the stop is asked for while the victim is still dead."""
    pid = uvaha.part(victim)

    def reach(point):
        if point == after:
            time.sleep(delay_s)
            os.kill(pid, signal.SIGKILL)

    activation = uvaha.activate(seconds=600)
    reach("request")
    uvaha.wait_until_sounded(activation)
    assert uvaha.horns.sounding() == dict.fromkeys(SHIFTS_S, "air-raid")
    reach("sound")
    uvaha.stop(activation)
    reach("stop")
    uvaha.wait_until_stopped(activation)
    wait_until(lambda: uvaha.part(victim) not in (None, pid))
    uvaha.check_path()
    assert uvaha.heard() == once("air-raid")
    counts = uvaha.counts(activation)
    assert {state: count for state, count in counts.items() if count} == {"total": 3, "sounded": 3}


def test_a_message_reaches_the_units_ahead_of_need_and_is_played(uvaha):
    uvaha.run("message", "say", "flood", "--en", "Flood warning.")
    names = {each["sha256"]: each["name"] for each in uvaha.json("message", "list")["items"]}
    shelves = [uvaha.unit_file(name).with_suffix(".state.files") for name in SHIFTS_S]
    # Ready-made messages are on their way too, so take the first that every unit has.
    digest = wait_until(lambda: [d for d in names if all((s / d).exists() for s in shelves)])[0]
    assert {hashlib.sha256((s / digest).read_bytes()).hexdigest() for s in shelves} == {digest}
    uvaha.sound_and_stop(message=names[digest])
    assert uvaha.heard() == once("air-raid")
    assert {event["message"] for event in uvaha.horns.events()} == {digest}


def test_units_follow_a_rotation_even_from_offline_and_then_refuse_the_old_key(uvaha):
    old = uvaha.keys().signer
    uvaha.cut_power("Quay")
    uvaha.run("keys", "rotate")
    assert "Quay" in uvaha.run("keys", "retire", expect=2).stderr
    uvaha.switch_on("Quay")
    uvaha.sound_and_stop()
    wait_until(lambda: uvaha.json("keys", "show")["units_behind"] == [])
    assert uvaha.json("keys", "retire")["old_keys"] == []
    uvaha.cut_power("Quay")
    uvaha.switch_on("Quay")  # its file still names the old key
    uvaha.wait_until_online()

    now_ms = round(time.time() * 1000)
    everyone = frozenset(uvaha.config(name)["address"] for name in SHIFTS_S)
    uvaha.publish_to_all(
        old.sign(Order(order_number(now_ms, 1), now_ms + 120_000, 3, 10, Mode.LIVE, everyone))
    )
    uvaha.sound_and_stop("attention-all")
    assert uvaha.heard() == once("air-raid", "attention-all")


def test_a_revoked_unit_is_thrown_off_and_kept_out_until_it_is_renewed(uvaha):
    with uvaha.client("Mill") as stolen:
        assert stolen.admitted
        uvaha.run("fleet", "revoke", "Mill")
        wait_until(lambda: not stolen.is_connected())
    with uvaha.client("Mill") as stolen:
        assert not stolen.admitted
    wait_until(lambda: ("Mill", "revoked") in uvaha.faults())
    activation = uvaha.activate()
    uvaha.wait_until_sounded(activation, units=2)
    assert uvaha.counts(activation)["failed"] == 1
    assert "--renew" in uvaha.run("fleet", "config", "Mill", expect=2).stderr

    renewed = uvaha.run("fleet", "config", "Mill", "--renew").stdout
    with uvaha.client("Mill") as stolen:
        assert not stolen.admitted
    assert uvaha.heard()["Mill"] == []
    uvaha.cut_power("Mill")
    uvaha.unit_file("Mill").write_text(renewed, "utf-8")
    uvaha.switch_on("Mill")
    uvaha.wait_until_sounded(activation)
    uvaha.stop(activation)
    uvaha.wait_until_stopped(activation)
    assert uvaha.heard() == once("air-raid")
    wait_until(lambda: ("Mill", "revoked") not in uvaha.faults())
