"""Many simulated units in one process, each with its own connection, and their gateways."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TextIO

from control import ControlError
from control.links.connections import Switchboard
from control.links.lora.gateways import Post
from control.unit.config import UnitConfig, read_toml
from control.unit.runner import LISTEN_S, TURN, Runner
from control.unit.shelf import Shelf
from control.unit.simulation.air import Air, AirModem
from control.unit.simulation.conditions import FILE_NAME, Conditions, ConditionsFile
from control.unit.simulation.disk import Disk
from control.unit.simulation.gateways import Concentrator, UdpGateway
from control.unit.simulation.relays import RELAYS, Relay
from control.unit.simulation.units import SimulatedUnit

log = logging.getLogger(__name__)

# A unit also hears the gateways of others that are this near.
RANGE_KM = 10


@dataclass(frozen=True)
class Wanted:
    config: UnitConfig
    links: str = "mqtt"
    standby_h: float | None = None
    lat: float = 0
    lon: float = 0


class Gateway(Protocol):
    radio: Concentrator
    online: bool

    def step(self, now: float) -> None: ...

    def close(self) -> None: ...


class Simulator(Runner):
    def __init__(
        self,
        directory: Path,
        events: TextIO | None,
        udp_server: Callable[[], tuple[str, int] | None] = lambda: None,
    ) -> None:
        super().__init__()
        self.air = Air()
        self.gateways: dict[str, Gateway] = {}
        self.relays: dict[str, Relay] = {}
        self._directory, self._events, self._udp_server = directory, events, udp_server
        self._shelf, self._relay_board = Shelf(directory / "files"), Switchboard()
        self._disk = Disk()
        self._units: dict[str, SimulatedUnit] = {}
        self._built_as: dict[str, object] = {}
        self._conditions = ConditionsFile(format_version=1)
        self._conditions_stamp: tuple[int, int] | None = None
        _allow_many_sockets()

    def set_fleet(self, fleet: Iterable[Wanted], posts: Sequence[Post] = ()) -> None:
        """Start what is new and stop what is gone; the rest runs on."""
        wanted = {each.config.name: each for each in fleet}
        builds = {n: (w.config.unit_key, w.links, w.config.lora) for n, w in wanted.items()}
        for name, build in self._built_as.items():
            if builds.get(name) != build:
                self._stop(name)
        self._built_as = dict(builds)
        for name, each in wanted.items():
            if name not in self._units and name not in self.relays:
                self._start(each)
            if unit := self._units.get(name):
                unit.hardware.standby_h = 24 if each.standby_h is None else each.standby_h
                if unit.antenna:
                    unit.antenna.cells = frozenset(p.eui for p in posts if _in_range(each, p))
        self._set_gateways(posts)
        self._apply_conditions()

    def follow_conditions(self) -> None:
        """Apply the file if it has changed. A bad file changes nothing."""
        path, stamp = self._directory / FILE_NAME, None
        with suppress(OSError):
            stamp = path.stat().st_mtime_ns, path.stat().st_size
        if stamp == self._conditions_stamp:
            return
        self._conditions_stamp = stamp
        try:
            self._conditions = (
                read_toml(path, ConditionsFile) if stamp else ConditionsFile(format_version=1)
            )
        except ControlError as error:
            log.error("%s", error)
        for name in self._conditions.units.keys() - self._built_as.keys():
            log.warning("%s: there is no simulated unit %r", path, name)
        self._apply_conditions()

    def step(self, longest_s: float = 1) -> None:
        listening = self.relays or self.gateways or self._disk.unwritten
        super().step(min(longest_s, LISTEN_S) if listening else longest_s)
        if not self.busy:
            self._disk.write(TURN)
        now = time.monotonic()
        self.air.step(now)
        for gateway in self.gateways.values():
            gateway.step(now)
        if self.relays:
            owners = {relay.connection: relay for relay in self.relays.values()}
            for connection, event in self._relay_board.poll(0):
                owners[connection].handle(event)
            for relay in owners.values():
                relay.step()

    def close(self) -> None:
        super().close()
        self._disk.write()
        self._set_gateways(())
        self._relay_board.close()

    def _start(self, wanted: Wanted) -> None:
        config = wanted.config
        if wanted.links in RELAYS:
            relay = self.relays[config.name] = RELAYS[wanted.links](config, self._events)
            self._relay_board.connections.add(relay.connection)
            return
        modem = (
            AirModem(self.air, config.lora, frozenset(), time.monotonic) if config.lora else None
        )
        state_file = self._directory / f"{config.address}.state.json"
        unit = SimulatedUnit(config, state_file, self._shelf, self._disk, self._events, modem)
        self._units[config.name] = unit
        self.add(unit)

    def _stop(self, name: str) -> None:
        if relay := self.relays.pop(name, None):
            self._relay_board.connections.discard(relay.connection)
            relay.connection.close()
        else:
            self.remove(self._units.pop(name))
            self._disk.write()  # it may be started again, from its files

    def _set_gateways(self, posts: Sequence[Post]) -> None:
        wanted = {post.eui: post.settings for post in posts}
        for eui, gateway in list(self.gateways.items()):
            if wanted.get(eui) != gateway.radio.settings:
                self.gateways.pop(eui).close()
        for eui in wanted.keys() - self.gateways.keys():
            if wanted[eui].lorawan:
                log.warning("Gateway %s is behind a network server, which is not simulated", eui)
            elif wanted[eui].via == "udp":
                radio = Concentrator(self.air, eui, wanted[eui])
                self.gateways[eui] = UdpGateway(radio, self._udp_server)
            else:
                from control.unit.simulation.forwarder import ForwarderGateway

                self.gateways[eui] = ForwarderGateway(Concentrator(self.air, eui, wanted[eui]))

    def _apply_conditions(self) -> None:
        sound, given = Conditions(), self._conditions.units
        for name, unit in self._units.items():
            if (conditions := given.get(name, sound)) != unit.hardware.conditions:
                unit.put_in(conditions)
                self.plug(unit, conditions.online and conditions.mqtt)
        for name, relay in self.relays.items():
            if (conditions := given.get(name, sound)) != relay.conditions:
                relay.put_in(conditions)
                self._relay_board.connections.add(relay.connection)
                if not relay.plugged:
                    self._relay_board.connections.discard(relay.connection)
                    relay.connection.close()
        for eui, gateway in self.gateways.items():
            gateway.online = eui not in self._conditions.dead_gateways


def _in_range(unit: Wanted, post: Post) -> bool:
    return unit.config.address in post.addresses or post.km_to(unit.lat, unit.lon) <= RANGE_KM


def _allow_many_sockets() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = 10_240 if hard == resource.RLIM_INFINITY else hard
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
