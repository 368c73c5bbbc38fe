"""A real `uvaha-unit` process with a real broker, a desk that plays the server, and stand-ins."""

import hashlib
import os
import queue
import signal
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import tomli_w

from control.links import Heard
from control.links.brokers import Login
from control.links.mqtt import MqttLink
from control.protocol import (
    PIECE_BYTES,
    Fault,
    Fetch,
    KeyChange,
    Listing,
    Mode,
    Order,
    Piece,
    Priority,
    Status,
    Stop,
    TimeRequest,
    UnitKey,
    order_number,
    pack_piece,
    short_id,
    time_replies,
)
from control.signals import SIGNALS
from control.signals.contents import file_id
from tests.support.bench import ADDRESS, SIGNER
from tests.support.processes import SCRIPTS, open_broker
from tests.support.waiting import wait_until

CHECKOUT = Path(__file__).resolve().parents[2]
KEY = UnitKey(SIGNER.network, ADDRESS, b"k" * 32)


def unit_table(port, **wiring):
    login = {"username": "mill", "password": "-", "client_id": "mill"}
    return {
        "format_version": 1,
        "name": "Mill",
        "network": f"{KEY.network:08x}",
        "address": ADDRESS,
        "signing_key": SIGNER.public_key.hex(),
        "unit_key": KEY.secret.hex(),
        "mqtt": {"urls": [f"mqtt://127.0.0.1:{port}"], **login},
        **wiring,
    }


def stand_ins(folder, *names):
    """The environment that gives a process these stand-ins."""
    (folder / "site").mkdir(exist_ok=True)
    (folder / "site" / "sitecustomize.py").write_text(
        "from tests.support.stand_ins import install\ninstall()\n"
    )
    return {
        "PYTHONPATH": os.pathsep.join([str(folder / "site"), str(CHECKOUT)]),
        "STAND_IN_FOLDER": str(folder),
        "STAND_INS": " ".join(names),
    }


class Desk:
    """The server's side of the protocol, for one unit. Its frames wait in `outbox`."""

    def __init__(self):
        self.outbox, self.statuses = queue.SimpleQueue(), []
        self.signers, self.files = [SIGNER], []  # the newest key is last, and the list first
        self._standing, self._stopped = [], []

    def now_ms(self):
        return round(1_800_000_000_000 + time.monotonic() * 1000)

    def order(self, signal="all-clear", seconds=600, message=0):
        number, code = order_number(self.now_ms(), 1), SIGNALS[signal].code
        order = Order(
            number=number,
            ends_at_ms=self.now_ms() + round(seconds * 1000),
            addresses=frozenset({ADDRESS}),
            signal=code,
            message=message,
            priority=Priority.ALERT,
            mode=Mode.LIVE,
        )
        self._standing.append(order)
        self.send(order)
        return order

    def stop(self, order):
        self._standing.remove(order)
        self._stopped.append(order.number)
        self.send(Stop(order.number, order.ends_at_ms, order.addresses))

    def send(self, downlink):
        self.outbox.put(self.signers[-1].sign(downlink))

    def hear(self, frame):
        uplink = KEY.open(frame)
        if uplink.key_id != self.signers[-1].key_id:
            self.outbox.put(self.signers[-2].sign(KeyChange(self.signers[-1].public_key)))
        elif isinstance(uplink, TimeRequest):
            replies = time_replies(ADDRESS, uplink.nonce, self.now_ms(), self._stopped)
            for downlink in (*replies, *self._standing):
                self.send(downlink)
        elif isinstance(uplink, Fetch):
            data = next(file for file in self.files if file_id(file) == uplink.file)
            piece = Piece(uplink.file, uplink.offset, data[uplink.offset :][:PIECE_BYTES])
            self.outbox.put(pack_piece(KEY.network, piece))
        elif isinstance(uplink, Status):
            self.statuses.append(uplink)
            if self.files and uplink.profile:
                digest = hashlib.sha256(self.files[0]).digest()
                if uplink.profile.listing != short_id(digest):
                    self.send(Listing(self.now_ms(), digest, len(self.files[0])))

    @property
    def readings(self):
        return self.statuses[-1].readings

    def wait_for_fault(self, fault: Fault):
        wait_until(lambda: any(fault in status.readings.faults for status in self.statuses), 30)

    def progress(self, order):
        """All that the unit has said of it."""
        return {r.progress for s in self.statuses for r in s.reports if r.number == order.number}


class Trace:
    """The changes of a pin or a coil, as (monotonic time, level)."""

    def __init__(self, levels):
        self._levels = levels

    @property
    def changes(self):
        changes, before = [], False
        for at, level in list(self._levels()):
            if level != before:
                changes.append((at, before := level))
        return changes

    @property
    def on(self):
        return len(self.changes) % 2 == 1

    def wait(self, on):
        """Returns when it became so."""
        wait_until(lambda: self.on == on, 30)
        return next(at for at, level in reversed(self.changes) if level == on)


class Field:
    def __init__(self, folder):
        self.folder, self.config, self.desk = folder, folder / "mill.toml", Desk()
        self.unit, self.environment = None, dict(os.environ)
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self.program = SCRIPTS / "uvaha-unit"
        self._broker, self.port = open_broker(folder)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def wire(self, *names, **wiring):
        self.config.write_text(tomli_w.dumps(unit_table(self.port, **wiring)))
        self.environment |= stand_ins(self.folder, *names)
        return self

    def start(self, *options, online=True):
        self.desk.statuses.clear()
        command = [self.program, "run", self.config, *options]
        self.unit = subprocess.Popen(command, env=self.environment)
        if online:
            wait_until(lambda: self.unit.poll() is not None or self.desk.statuses)
            assert self.unit.poll() is None

    def silence(self):
        command = [self.program, "silence", self.config]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True)

    def guards(self):
        """Those of this unit, which may outlive it."""
        table = subprocess.run(["ps", "-Awwo", "pid=,args="], capture_output=True, text=True)
        own = f" control.unit.hardware.cutoff {self.unit.pid}"
        return [int(row.split()[0]) for row in table.stdout.splitlines() if row.endswith(own)]

    def kill_all(self):
        """As a power cut would: nothing is left to tidy up."""
        self.unit.send_signal(signal.SIGSTOP)
        for guard in self.guards():
            with suppress(ProcessLookupError):
                os.kill(guard, signal.SIGKILL)
        self.unit.kill()
        self.unit.wait()

    def cut_link(self):
        self._broker.kill()
        self._broker.wait()

    def pin(self, number):
        def levels():
            path = self.folder / f"GPIO{number}"
            lines = path.read_text().split("\n")[:-1] if path.exists() else []
            return [(float(at), level == "1") for at, level in map(str.split, lines)]

        return Trace(levels)

    def contact(self, number, closed):
        path = self.folder / f"GPIO{number}.closed"
        path.touch() if closed else path.unlink(missing_ok=True)

    def samples(self):
        path = self.folder / "samples"
        return np.fromfile(path, dtype=np.int16) if path.exists() else np.zeros(0)

    def close(self):
        if self.unit:
            self.kill_all()
        self._closing.set()
        self._thread.join()
        self.cut_link()

    def _serve(self):
        urls = [f"mqtt://127.0.0.1:{self.port}"]
        link = MqttLink(KEY.network, lambda: urls, Login("desk", "-", "desk"))
        while not self._closing.is_set():
            for arrival in link.receive(0.01):
                if isinstance(arrival, Heard):
                    self.desk.hear(arrival.frame)
            while not self.desk.outbox.empty():
                link.send(self.desk.outbox.get(), [ADDRESS])
        link.close()
