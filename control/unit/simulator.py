"""Many simulated units in one process, each with its own connection."""

import logging
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from control import ControlError
from control.unit.conditions import FILE_NAME, Conditions, ConditionsFile
from control.unit.config import UnitConfig, read_toml
from control.unit.runner import Runner
from control.unit.shelf import Shelf
from control.unit.simulated import SimulatedUnit

log = logging.getLogger(__name__)


class Simulator(Runner):
    def __init__(self, directory: Path, events: TextIO | None) -> None:
        super().__init__()
        self._directory, self._events = directory, events
        self._shelf = Shelf(directory / "files")
        self._units: dict[str, SimulatedUnit] = {}
        self._conditions: dict[str, Conditions] = {}
        self._conditions_stamp: tuple[int, int] | None = None
        _allow_many_sockets()

    def set_units(self, configs: Iterable[UnitConfig], standby_h: Mapping[str, float]) -> None:
        """Start the units that are new and stop those that are gone; the rest run on."""
        wanted = {config.name: config for config in configs}
        for name, unit in list(self._units.items()):
            if name not in wanted or wanted[name].unit_key != unit.secret:
                self.remove(self._units.pop(name))
        for name in wanted.keys() - self._units:
            state_file = self._directory / f"{wanted[name].address}.state.json"
            self._units[name] = SimulatedUnit(wanted[name], state_file, self._shelf, self._events)
            self.add(self._units[name])
            self._apply_conditions(name)
        for name, hours in standby_h.items():
            self._units[name].hardware.standby_h = hours

    def follow_conditions(self) -> None:
        """Apply the file if it has changed. A bad file changes nothing."""
        path, stamp = self._directory / FILE_NAME, None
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
        for name in self._units:
            self._apply_conditions(name)

    def _apply_conditions(self, name: str) -> None:
        unit, conditions = self._units[name], self._conditions.get(name, Conditions())
        if conditions != unit.hardware.conditions:
            unit.hardware.put_in(conditions)
            self.plug(unit, conditions.online)
            unit.report()


def _allow_many_sockets() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = 10_240 if hard == resource.RLIM_INFINITY else hard
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
