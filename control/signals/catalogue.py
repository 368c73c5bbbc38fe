"""The signals that ship with the package."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

from control import ControlError
from control.protocol import Priority


@dataclass(frozen=True)
class Step:
    seconds: float
    hz: tuple[float, ...]  # from and to; empty for silence


@dataclass(frozen=True)
class Signal:
    code: int
    name: str
    title: str
    meaning: Literal["warning", "all-clear", "test"]
    priority: Priority
    default_s: int
    pattern: tuple[Step, ...]


def signal_from_table(table: dict[str, Any]) -> Signal:
    pattern = tuple(Step(step["seconds"], tuple(step.get("hz", ()))) for step in table["pattern"])
    priority = Priority[table["priority"].upper()]
    return Signal(**{**table, "priority": priority, "pattern": pattern})


_TABLES = tomllib.loads(files("control.signals").joinpath("signals.toml").read_text("utf-8"))
SIGNALS = {table["name"]: signal_from_table(table) for table in _TABLES["signal"]}


def find_signal(name: str) -> Signal:
    if name not in SIGNALS:
        raise ControlError(f"Unknown signal {name!r}. The signals are: {', '.join(SIGNALS)}.")
    return SIGNALS[name]
