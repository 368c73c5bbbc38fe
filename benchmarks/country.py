"""A country of simulated sirens on real servers, and the stopwatch for an alert in it."""

import json
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import psycopg

from control.protocol import BLOCK_SIZE, Mode, Order, Priority, Stop, order_number
from control.signals.contents import Contents
from tests.support import county
from tests.support.brokers import Brokers
from tests.support.postgresql import Postgres
from tests.support.processes import Installation
from tests.support.waiting import descendants, wait_until
from web.home import load_django

OBLASTS, SECONDS = 25, 600
ALERT = {"regions": ["land"], "signal": "air-raid", "mode": "live", "seconds": SECONDS}
ONLINE = "SELECT COUNT(*) FROM health_unithealth WHERE mqtt_until IS NOT NULL"
UNSTUDIED = "SELECT COUNT(*) FROM health_unithealth WHERE unstudied"
DELIVERIES = "FROM dispatch_delivery WHERE activation_id = ?"
ANY_UNSOUNDED = f"SELECT EXISTS (SELECT 1 {DELIVERIES} AND state <> 'sounded')"
UNSTOPPED = f"SELECT COUNT(*) {DELIVERIES} AND NOT stop_confirmed"


@dataclass
class Timing:
    starts_s: list[float]  # of each horn, from the request
    stored_s: float = 0  # until the last confirmation could be read from the database


class Country:
    """`units` sirens in 25 oblasts, each with its own connection and login."""

    def __init__(self, uvaha: Installation, units: int) -> None:
        self.uvaha, self.units = uvaha, units
        self.brokers: Brokers | None = None
        self.postgres: Postgres | None = None
        self._read_bytes, self._database = 0, None
        square = "POLYGON(({0} 46,{1} 46,{1} 52,{0} 52,{0} 46))".format
        oblasts = [f'o{n},Oblast {n},land,"{square(20 + n, 21 + n)}"' for n in range(OBLASTS)]
        spots = np.random.default_rng(1).uniform((46, 20), (52, 20 + OBLASTS), (units, 2))
        sirens = [f"Siren {n},{lat:.5f},{lon:.5f}" for n, (lat, lon) in enumerate(spots)]
        regions = "\n".join(["code,name,parent,geometry", "land,Land,,", *oblasts])
        uvaha.run("regions", "import", county.write(uvaha.directory, "regions.csv", regions))
        fleet = county.write(uvaha.directory, "units.csv", "\n".join(["name,lat,lon", *sirens]))
        uvaha.run("fleet", "import", fleet, "--simulated")

    def count(self, query: str, *values: object) -> int:
        """On one connection, since opening one to PostgreSQL costs more than most queries."""
        if not self.postgres:
            return int(self.uvaha.sql(query, *values)[0][0])
        if self._database is None or self._database.closed:
            url = self.uvaha.environment["UVAHA_DATABASE_URL"]
            self._database = psycopg.connect(url, autocommit=True)
        try:
            return self._database.execute(query.replace("?", "%s"), values).fetchone()[0]
        except psycopg.OperationalError:  # it has been killed since
            return int(self.uvaha.sql(query, *values)[0][0])

    def start(self, *options: object) -> None:
        self.server = self.uvaha.serve(*options)
        self.simulator = self.uvaha.simulate()
        wait_until(lambda: self.count(ONLINE) == self.units, 180)
        self.uvaha.api("GET", "/regions")

    def rest(self) -> None:
        """Until what came before has been worked off, so that the rounds do not add up."""
        simulator = psutil.Process(self.simulator.pid) if self.simulator.poll() is None else None
        wait_until(lambda: self.count(UNSTUDIED) < self.units / 5, 120)
        while simulator and simulator.cpu_percent(0.5) > 50:
            pass

    def children(self, words: str) -> list[int]:
        return [pid for pid, command in descendants(self.server.pid).items() if words in command]

    def kill_brokers(self) -> None:
        for node in self.brokers.nodes if self.brokers else ():
            node.kill()
        for pid in self.children("nats-server"):
            os.kill(pid, signal.SIGKILL)

    def start_brokers(self) -> None:
        """The embedded one is started by the server."""
        for node in self.brokers.nodes if self.brokers else ():
            node.start(wait=False)

    def new_events(self) -> list[dict]:
        with self.uvaha.horns.path.open("rb") as file:
            file.seek(self._read_bytes)
            whole = file.read().rpartition(b"\n")[0]
        self._read_bytes += len(whole) + bool(whole)
        return [json.loads(line) for line in whole.splitlines()]

    def await_horns(self, event: str = "sound_start") -> list[float]:
        """When each did it. The lines are only counted meanwhile, to spare the processor."""
        lines = 0
        with self.uvaha.horns.path.open("rb") as file:
            file.seek(self._read_bytes)

            def enough() -> bool:
                nonlocal lines
                lines += file.read().count(b"\n")
                return lines >= self.units

            wait_until(enough, 120)
        events = self.new_events()
        assert {each["event"] for each in events} == {event}
        assert len({each["unit"] for each in events}) == len(events) == self.units
        return [each["at"] for each in events]

    def await_stored(self, activation: dict) -> None:
        give_up_at = time.monotonic() + 60
        assert activation["units"]["total"] == self.units
        while self.count(ANY_UNSOUNDED, activation["id"]):
            assert time.monotonic() < give_up_at
            time.sleep(0.1)

    def alert(self) -> Timing:
        began = time.time()
        activation = self.uvaha.api("POST", "/activations", ALERT)
        self.await_stored(activation)
        stored_s = time.time() - began
        timing = Timing([at - began for at in self.await_horns()], stored_s)
        self.stop(activation)
        return timing

    def stop(self, activation: dict) -> None:
        self.uvaha.api("POST", f"/activations/{activation['id']}/stop")
        self.await_horns("sound_stop")
        wait_until(lambda: not self.count(UNSTOPPED, activation["id"]), 120)

    @contextmanager
    def baseline(self) -> Iterator[Callable[[], Timing]]:
        """Connects and signs beforehand; the call then only publishes to the broker."""
        os.environ.update(self.uvaha.environment)
        load_django()
        from control.fleet.enrolment import server_link
        from control.fleet.keys import load_keys

        signer = load_keys().signer
        blocks: dict[int, set[int]] = {}
        for (address,) in self.uvaha.sql("SELECT address FROM fleet_unit"):
            blocks.setdefault(address // BLOCK_SIZE, set()).add(address)
        now_ms = int(time.time() * 1000)
        span = order_number(now_ms, 1), now_ms + SECONDS * 1000
        code = next(c for c, s in Contents().signals_by_code().items() if s.name == "air-raid")
        what = code, Priority.ALERT, Mode.LIVE
        orders = [(signer.sign(Order(*span, *what, frozenset(b))), b) for b in blocks.values()]
        stops = [(signer.sign(Stop(*span, frozenset(b))), b) for b in blocks.values()]
        with closing(server_link(load_keys())) as link:
            while not link.ready:
                link.receive(0.1)

            def publish(frames: list[tuple[bytes, set[int]]]) -> None:
                for frame, addresses in frames:
                    link.send(frame, addresses)
                while link.is_writing:
                    link.receive(0.01)

            def sound() -> Timing:
                began = time.time()
                publish(orders)
                return Timing([at - began for at in self.await_horns()])

            yield sound
            time.sleep(self.units / 3000)
            publish(stops)
            self.await_horns("sound_stop")


@contextmanager
def embedded(folder: Path, units: int) -> Iterator[Country]:
    with Installation(folder) as uvaha:
        land = Country(uvaha, units)
        land.start()
        yield land


@contextmanager
def production(
    folder: Path, units: int, brokers: Callable[[Installation], Brokers], disk: Path | None = None
) -> Iterator[Country]:
    """PostgreSQL, which waits for its `disk`; two site processes; two workers."""
    with (
        Postgres(durable=True, inside=disk) as postgres,
        Installation(folder, UVAHA_DATABASE_URL=postgres.new_database()) as uvaha,
    ):
        land = Country(uvaha, units)
        land.postgres, land.brokers = postgres, brokers(uvaha)
        land.start("--web", 2, "--workers", 2)
        yield land
