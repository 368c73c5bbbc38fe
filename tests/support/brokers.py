"""Outside brokers for an `Installation`, run by `uvaha broker`, and a bare MQTT client.

cluster = Cluster(uvaha)   # or Mosquitto(uvaha), or Nats(uvaha); before whatever uses it starts
uvaha.serve()
cluster.nodes[0].kill()
cluster.nodes[0].start()

They end with the installation.
"""

import hmac
import json
import random
import secrets
import shutil
from contextlib import suppress

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from control.links.tls import client_context
from tests.support.waiting import is_listening, wait_until


def mosquitto_program():
    if not (found := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")):
        pytest.skip("needs Mosquitto 2 (apt install mosquitto)")
    return found


def quiet_ports(count):
    """Below those that the system hands out, so that they stay free while a node is down."""
    ports = random.SystemRandom().sample(range(10_000, 32_000), 4 * count)
    return [port for port in ports if not is_listening(port)][:count]


def server_login(uvaha):
    secret = bytes.fromhex(json.loads((uvaha.home / "keys.json").read_text())["broker_secret"])
    return "server", hmac.digest(secret, b"broker password", "sha256").hex()


class Visitor(Client):
    """It tries once. `admitted` says how that went, and `inbox` has each (topic, payload)."""

    def __init__(self, port, login, client_id=None, *, will=None, ca=None, patience_s=60):
        client_id = client_id or secrets.token_hex(8)
        super().__init__(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.inbox, self.admitted, self.gone, self._granted = [], False, False, {}
        self.on_connect = lambda _c, _u, _f, why, _p: setattr(self, "admitted", not why.is_failure)
        self.on_disconnect = lambda *_: setattr(self, "gone", True)
        self.on_subscribe = lambda _c, _u, mid, reasons, _p: self._granted.update({mid: reasons})
        self.on_message = lambda _c, _u, m: self.inbox.append((m.topic, m.payload))
        if login:
            self.username_pw_set(*login)
        if will:
            self.will_set(*will)
        if ca:
            self.tls_set_context(client_context(ca))
        with suppress(ConnectionError, AssertionError):
            self.connect("127.0.0.1", port)
            self.loop_start()
            wait_until(lambda: self.admitted or self.gone, patience_s)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.disconnect()
        self.loop_stop()

    def hear(self, *topics, qos=0):
        """Subscribe to each, and wait for the answers, whatever they are."""
        mids = {self.subscribe(topic, qos)[1] for topic in topics}
        wait_until(lambda: self.gone or mids <= self._granted.keys())

    def vanish(self):
        """With no goodbye, so that its will is due."""
        self.socket().shutdown(2)
        wait_until(lambda: self.gone)


class Node:
    """One `uvaha broker`. `process` is that command, and the broker's program is its child."""

    def __init__(self, uvaha, kind, port, *options, tls=False):
        self.port, self.url = port, f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{port}"
        self.folder = uvaha.home / "brokers" / f"{kind}-127-0-0-1-{port}"
        self._uvaha, self._tls = uvaha, tls
        self._command = ["broker", kind, "--port", port, *options, *["--tls"] * tls]

    def start(self, *, wait=True, **settings):
        self.process = self._uvaha.start(*self._command, **settings)
        if wait:
            self.wait_until_open()

    def wait_until_open(self):
        def admits():
            assert self.process.poll() is None, "the broker ended"
            if not is_listening(self.port):
                return False
            with self.visit(server_login(self._uvaha), patience_s=2) as server:
                return server.admitted

        wait_until(admits)

    def kill(self):
        """SIGKILL, which takes the broker's program with it."""
        self.process.kill()
        self.process.wait()
        wait_until(lambda: not is_listening(self.port))

    def visit(self, login, client_id=None, **options):
        pair = (self._uvaha.home / "tls-ca.pem").read_text() if self._tls else None
        ca = pair and pair[pair.index("-----BEGIN CERTIFICATE") :]
        return Visitor(self.port, login, client_id, ca=ca, **options)


class Brokers:
    """Starts the nodes, and has the installation's later commands use them."""

    def __init__(self, uvaha, nodes):
        self.nodes, self.urls = nodes, [node.url for node in nodes]
        uvaha.environment["UVAHA_BROKER_URLS"] = ",".join(self.urls)
        for node in nodes:
            node.start(wait=False)
        for node in nodes:
            node.wait_until_open()


class Mosquitto(Brokers):
    def __init__(self, uvaha, *, tls=False):
        mosquitto_program()
        super().__init__(uvaha, [Node(uvaha, "mosquitto", uvaha.mqtt_port, tls=tls)])


class Nats(Brokers):
    def __init__(self, uvaha, *, tls=False):
        super().__init__(uvaha, [Node(uvaha, "nats", uvaha.mqtt_port, tls=tls)])


class Cluster(Brokers):
    """Three NATS nodes. The first one's port becomes the installation's `mqtt_port`."""

    def __init__(self, uvaha, *, tls=False):
        spare = quiet_ports(6)
        ports, self.route_ports, uvaha.mqtt_port = spare[:3], spare[3:], spare[0]
        routes = [f"127.0.0.1:{port}" for port in self.route_ports]
        peers = [f"--peer={route}" for route in routes]
        nodes = [
            Node(uvaha, "nats", port, f"--cluster={route}", *peers, tls=tls)
            for port, route in zip(ports, routes, strict=True)
        ]
        super().__init__(uvaha, nodes)
