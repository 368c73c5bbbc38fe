"""What a stolen login can do on a three-node NATS cluster and on Mosquitto, both with TLS.

One server and its simulated units stay up throughout, and the brokers are changed under them.
"""

import json
import socket
import ssl
import time
import tomllib
from contextlib import ExitStack

import pytest
from django.test import override_settings

from control.fleet.keys import load_keys
from control.fleet.models import Unit
from control.links.mqtt import stops_topic, topic
from control.links.relays import relay_name
from control.protocol import Mode, Order, Stop, order_number
from tests.support import county
from tests.support.brokers import Cluster, Mosquitto, mosquitto_program, server_login
from tests.support.processes import Installation
from tests.support.waiting import wait_until
from web.brokers.probe import problems

UNITS = """name,lat,lon,links
Mill,50.15,30.02,
School,50.17,30.07,
Motor,50.16,30.03,tasmota
Shelly,50.18,30.05,shelly
Stolen,50.05,30.05,
Rogue,50.06,30.05,shelly
"""
NORTH = {"Mill", "School", "Motor", "Shelly"}
ALERT = {"regions": ["north"], "signal": "all-clear", "mode": "live", "seconds": 600}


class Town(Installation):
    def open(self):
        self.run("regions", "import", county.write(self.directory, "regions.csv", county.REGIONS))
        self.run("fleet", "import", county.write(self.directory, "u.csv", UNITS), "--simulated")
        self.cluster = Cluster(self, tls=True)
        self.serve()
        self.simulate()
        # It comes while the brokers run.
        sensor = "--kind", "sensor", "--threshold", 4.5, "--region", "south"
        self.gauge = self.json("feed", "set", "gauge", *sensor)
        rows = self.sql("SELECT name, address FROM fleet_unit")
        with override_settings(UVAHA_HOME=self.home):
            self.keys, self.addresses = load_keys(), dict(rows)

    def login(self, name):
        [(secret, links)] = self.sql("SELECT secret, links FROM fleet_unit WHERE name = ?", name)
        login = self.keys.unit_login(Unit(address=self.addresses[name], secret=secret, links=links))
        return login.username, login.password

    def topic(self, name, leaf):
        return topic(self.keys.network, self.addresses[name], leaf)

    def relay(self, name):
        return relay_name(self.keys.network, self.addresses[name])

    def sound_and_stop(self):
        activation = self.api("POST", "/activations", ALERT)
        wait_until(lambda: self.horns.sounding().keys() == NORTH)
        wait_until(lambda: self.counts(activation)["sounded"] == len(NORTH))
        self.api("POST", f"/activations/{activation['id']}/stop")
        wait_until(lambda: not self.horns.sounding())

    def problems(self, urls):
        with override_settings(UVAHA_HOME=self.home, UVAHA_BROKER_URLS=urls):
            return problems()


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    with Town(tmp_path_factory.mktemp("brokers")) as town:
        town.open()
        yield town


def test_a_route_needs_a_certificate_and_a_password(uvaha):
    def join():
        plain = socket.create_connection(("127.0.0.1", uvaha.cluster.route_ports[-1]), 30)
        with context.wrap_socket(plain, server_hostname="127.0.0.1") as route:
            lines = route.makefile()
            assert lines.readline().startswith("INFO")
            route.sendall(b'CONNECT {"user": "route", "pass": "guess"}\r\n')
            return lines.readline()

    folder = uvaha.cluster.nodes[0].folder
    context = ssl.create_default_context(cafile=folder / "routes-ca.pem")
    with pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"):
        join()
    context.load_cert_chain(folder / "routes.pem")
    assert "Authorization Violation" in join()


@pytest.fixture(scope="module", params=["cluster", "mosquitto"])
def brokers(request, uvaha):
    brokers = uvaha.cluster
    if request.param == "mosquitto":
        mosquitto_program()
        for node in uvaha.cluster.nodes:
            node.kill()
        brokers = Mosquitto(uvaha, tls=True)
    # The file as its thief finds it.
    brokers.stolen = tomllib.loads(uvaha.run("fleet", "config", "Stolen", "--renew").stdout)["mqtt"]
    for node in brokers.nodes:
        wait_until(lambda node=node: admits(node, uvaha.login("Stolen")))
    uvaha.sound_and_stop()
    return brokers


def admits(node, login, client_id=None):
    with node.visit(login, client_id) as visitor:
        return visitor.admitted


@pytest.fixture
def visit(uvaha, brokers):
    """In a cluster, thieves are on another node than everyone else."""
    with ExitStack() as stack:

        def visit(name, client_id=None, **options):
            logins = {
                "server": server_login(uvaha),
                "gauge": (uvaha.gauge["mqtt_user"], uvaha.gauge["push_token"]),
                "Stolen": (brokers.stolen["username"], brokers.stolen["password"]),
            }
            node = brokers.nodes[-1 if name in ("Stolen", "Rogue", "gauge") else 0]
            visitor = node.visit(logins.get(name) or uvaha.login(name), client_id, **options)
            assert stack.enter_context(visitor).admitted
            return visitor

        yield visit


@pytest.fixture(params=["Stolen", "Rogue", "gauge"])
def thief(request, uvaha):
    """A unit's, a relay's or a sensor's login: its name, a topic it may say, and one it hears."""
    own = {
        "Stolen": (uvaha.topic("Stolen", "up"), uvaha.topic("Stolen", "down")),
        "Rogue": (f"{uvaha.relay('Rogue')}/online", f"{uvaha.relay('Rogue')}/rpc"),
        "gauge": (uvaha.gauge["mqtt_topic"], uvaha.gauge["mqtt_topic"]),
    }
    return request.param, *own[request.param]


def pass_on(sender, where, listener):
    """When this has arrived, so has whatever the sender said before it."""
    mark = json.dumps({"mark": time.time_ns()}).encode()
    wait_until(lambda: sender.publish(where, mark) and (where, mark) in listener.inbox)


def others_topics(uvaha):
    """Those that the server says, and those that it hears."""
    motor, shelly = uvaha.relay("Motor"), uvaha.relay("Shelly")
    both = [stops_topic(uvaha.keys.network), f"cmnd/{motor}/Status", f"{shelly}/rpc"]
    reports = [uvaha.topic("Mill", "up"), uvaha.topic("Mill", "lost"), f"stat/{motor}/RESULT"]
    reports += [f"{shelly}/online", uvaha.gauge["mqtt_topic"].replace("gauge", "other")]
    return [uvaha.topic("Mill", "down"), *both], reports + both


def test_a_login_hears_its_own_topics_and_no_others(uvaha, visit, thief):
    name, _, own = thief
    commands, reports = others_topics(uvaha)
    wild = ["#", "+/#", "uvaha/#", "uvaha/+/+/down", "uvaha/*/*/down", "uvaha/>", "+/rpc", "cmnd/#"]
    inner = ["$MQTT/#", "$MQTT/sub/#", "$MQTT/sub/+", "$MQTT/msgs/#", "$SYS/#", "$share/a/#"]
    nosy, server, mill, shelly = visit(name), visit("server"), visit("Mill"), visit("Shelly")
    nosy.hear(*commands, *reports, *wild, *inner, own)
    # NATS delivers at QoS 1 on subjects of its own, which a wildcard must not reach.
    shelly.hear(commands[-1], qos=1)
    mill.hear(commands[0])
    server.hear(reports[0])
    for where in commands:
        server.publish(where, "{}", qos=1)
    wait_until(lambda: (commands[-1], b"{}") in shelly.inbox)
    pass_on(server, commands[0], mill)
    pass_on(mill, reports[0], server)
    pass_on(nosy if name == "gauge" else server, own, nosy)
    assert {where for where, _ in nosy.inbox} == {own}


def test_a_login_speaks_and_leaves_a_will_for_itself_alone(uvaha, visit, thief):
    name, own, _ = thief
    commands, reports = others_topics(uvaha)
    server, mill, forger = visit("server"), visit("Mill"), visit(name)
    server.hear(*reports, own)
    mill.hear(commands[0])
    for where in (commands[0], uvaha.topic("Mill", "lost"), commands[-1], own):
        visit(name, will=(where, "forged will")).vanish()
    for where in commands + reports:
        forger.publish(where, "forged", retain=True)
        forger.publish(where, "forged", qos=1)
    wait_until(lambda: (own, b"forged will") in server.inbox)
    pass_on(forger, own, server)
    pass_on(server, commands[0], mill)
    server.hear(*reports)  # for whatever was retained
    pass_on(forger, own, server)
    assert {where for where, said in server.inbox + mill.inbox if b"forged" in said} == {own}


def test_a_login_sounds_nothing_even_with_a_signed_order(uvaha, visit, thief):
    name, own, _ = thief
    now_ms, both = (
        round(time.time() * 1000),
        frozenset(map(uvaha.addresses.get, ["Mill", "School"])),
    )
    order = Order(order_number(now_ms, 1), now_ms + 120_000, 3, 10, Mode.LIVE, both)
    frame, stop = map(uvaha.keys.signer.sign, (order, Stop(order.number, order.ends_at_ms, both)))
    switch_on = json.dumps({"id": 1, "method": "Switch.Set", "params": {"id": 0, "on": True}})
    forger, server, before = visit(name), visit("server"), len(uvaha.horns.events())
    server.hear(own)
    forger.publish(uvaha.topic("School", "down"), frame)
    forger.publish(f"cmnd/{uvaha.relay('Motor')}/TimedPower1", "60000")
    forger.publish(f"{uvaha.relay('Shelly')}/rpc", switch_on)
    pass_on(forger, own, server)
    server.publish(uvaha.topic("Mill", "down"), frame)
    wait_until(lambda: "Mill" in uvaha.horns.sounding())
    server.publish(uvaha.topic("Mill", "down"), stop)
    wait_until(lambda: "Mill" not in uvaha.horns.sounding())
    assert {event["unit"] for event in uvaha.horns.events()[before:]} == {"Mill"}


def test_only_a_secret_client_id_evicts_and_only_with_a_login(uvaha, brokers, visit):
    secret, own = uvaha.gauge["mqtt_client_id"], uvaha.gauge["mqtt_topic"]
    victim = visit("gauge", secret)
    victim.hear(own)
    for guess in ("gauge", uvaha.gauge["mqtt_user"], "server"):
        visit("Stolen", guess)
    for login in (None, ("server", ""), ("server", brokers.stolen["password"]), ("nobody", "x")):
        assert not any(admits(node, login, secret) for node in brokers.nodes)
    pass_on(victim, own, victim)
    visit("Stolen", secret)
    wait_until(lambda: victim.gone)
    logs = [path.read_text() for path in uvaha.home.glob("brokers/*/*.log")]
    assert logs and not any(brokers.stolen["password"] in log for log in logs)


def test_the_probe_finds_nothing_wrong_and_the_files_are_private(uvaha, brokers):
    assert uvaha.problems(brokers.urls) == []
    files = [path for path in brokers.nodes[0].folder.iterdir() if path.is_file()]
    assert {path.stat().st_mode & 0o777 for path in files} == {0o600}
    in_the_clear = any(brokers.stolen["password"] in path.read_text() for path in files)
    assert in_the_clear == isinstance(brokers, Cluster)


def test_a_revoked_unit_is_thrown_off_every_node(uvaha, brokers, visit):
    login, bystander = uvaha.login("Stolen"), visit("Rogue")
    thieves = [node.visit(login) for node in brokers.nodes]
    assert all(thief.admitted for thief in thieves)
    uvaha.run("fleet", "revoke", "Stolen")
    wait_until(lambda: all(thief.gone for thief in thieves))
    for node in brokers.nodes:
        assert not admits(node, login) and not admits(node, uvaha.login("Stolen"))
    assert not bystander.gone


def test_units_sound_after_a_node_is_killed(uvaha, brokers):
    """On another node of a cluster, and on Mosquitto once it is back."""
    first, *others = brokers.nodes  # everyone begins on the first
    first.kill()
    if others:
        for node in others:
            node.wait_until_open()
        [problem] = uvaha.problems(brokers.urls)
        assert f"{first.url} does not answer" in problem
    else:
        first.start()
    uvaha.sound_and_stop()
