"""Many units in one process: the real agent, each with its own connection, on modelled hardware."""

import logging
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, TextIO

from pydantic import Field

from control import ControlError
from control.protocol import Fault, Readings
from control.signals import Signal
from control.unit.agent import Agent
from control.unit.config import UnitConfig, read_toml
from control.unit.hardware.wiring import Table
from control.unit.outputs import LogOutput, OutputError
from control.unit.runner import Runner
from control.unit.shelf import Shelf

log = logging.getLogger(__name__)

# Modelled readings drift slowly, and a change of conditions is sensed at once.
SENSE_S = 15
# A battery that lasts 24 h of standby and then 30 min of alarm, and regains 80 % in 24 h.
STANDBY_PERCENT_PER_S = 70 / (24 * 3600)
ALARM_PERCENT_PER_S = 30 / (30 * 60)
CHARGE_PERCENT_PER_S = 80 / (24 * 3600)


class Conditions(Table):
    mains: bool = True
    battery_percent: float | None = Field(default=None, ge=0, le=100)
    faults: list[Literal["battery", "charger", "amplifier", "speaker"]] = []


class ConditionsFile(Table):
    format_version: Literal[1]
    units: dict[str, Conditions] = {}


class Hardware(LogOutput):
    """A horn with its power supply."""

    def __init__(self, unit: str, events: TextIO | None) -> None:
        super().__init__(unit, events)
        self._conditions = Conditions()
        self._charge_percent = 100.0
        self._charged_at = time.monotonic()

    def put_in(self, conditions: Conditions) -> None:
        if conditions.battery_percent not in (None, self._conditions.battery_percent):
            self._charge_percent = conditions.battery_percent or 0
        self._conditions = conditions

    def play(self, signal: Signal, seconds: float, message: Path | None = None) -> None:
        if self.faults() or {"amplifier", "speaker"} & set(self._conditions.faults):
            self.silence()
            raise OutputError("the simulated horn cannot sound")
        super().play(signal, seconds, message)

    def faults(self) -> Fault:
        battery = self._charge_percent > 0 and "battery" not in self._conditions.faults
        return Fault(0) if self._conditions.mains or battery else Fault.OUTPUT

    def hears(self) -> bool | None:
        return None

    def take_press(self) -> bool:
        return False

    def read(self) -> Readings:
        now, conditions = time.monotonic(), self._conditions
        if conditions.mains and "charger" not in conditions.faults:
            rate = CHARGE_PERCENT_PER_S
        else:
            rate = -ALARM_PERCENT_PER_S if self._signal else -STANDBY_PERCENT_PER_S
        charge = self._charge_percent + rate * (now - self._charged_at)
        self._charge_percent, self._charged_at = min(max(charge, 0), 100), now
        faults = Fault(sum(Fault[name.upper()] for name in set(conditions.faults)))
        return Readings(conditions.mains, round(self._charge_percent), faults)


class Simulator(Runner):
    def __init__(self, directory: Path, events: TextIO | None) -> None:
        super().__init__()
        self._directory, self._events = directory, events
        self._shelf = Shelf(directory / "files")
        self._units: dict[str, tuple[Agent, Hardware]] = {}
        self._keys: dict[str, str] = {}
        self._conditions: dict[str, Conditions] = {}
        self._conditions_stamp: tuple[int, int] | None = None
        _allow_many_sockets()

    def set_units(self, configs: Iterable[UnitConfig]) -> None:
        """Start the units that are new and stop those that are gone; the rest run on."""
        wanted = {config.name: config for config in configs}
        renewed = {
            name
            for name, key in self._keys.items()
            if name in wanted and wanted[name].unit_key != key
        }
        self._keys = {name: config.unit_key for name, config in wanted.items()}
        for name in self._units.keys() - wanted | renewed:
            self.remove(self._units.pop(name)[0])
        for name in wanted.keys() - self._units:
            hardware = Hardware(name, self._events)
            hardware.put_in(self._conditions.get(name, Conditions()))
            state_file = self._directory / f"{wanted[name].address}.state.json"
            # One disk serves them all, so none waits for it.
            agent = Agent(
                wanted[name],
                state_file,
                hardware,
                hardware,
                shelf=self._shelf,
                durable=False,
                sense_every_s=SENSE_S,
            )
            self._units[name] = agent, hardware
            self.add(agent)

    def follow_conditions(self) -> None:
        """Apply `conditions.toml` if it has changed. A bad file changes nothing."""
        path, stamp = self._directory / "conditions.toml", None
        with suppress(OSError):
            stamp = path.stat().st_mtime_ns, path.stat().st_size
        if stamp == self._conditions_stamp:
            return
        self._conditions_stamp = stamp
        try:
            self._conditions = read_toml(path, ConditionsFile).units if stamp else {}
        except ControlError as error:
            log.error("%s", error)
        for name in self._conditions.keys() - self._units:
            log.warning("%s: there is no simulated unit %r", path, name)
        for name, (agent, hardware) in self._units.items():
            hardware.put_in(self._conditions.get(name, Conditions()))
            agent.wake()
            agent.flush()


def _allow_many_sockets() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = 10_240 if hard == resource.RLIM_INFINITY else hard
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
