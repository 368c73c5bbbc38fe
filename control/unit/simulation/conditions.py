"""What is wrong at simulated units: `conditions.toml`, which the simulator follows."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import tomli_w
from pydantic import Field, ValidationError

from control import ControlError
from control.protocol import MAX_AMPLIFIERS
from control.unit.config import MAX_TOML_BYTES, read_toml
from control.unit.files import write_atomically
from control.unit.hardware.wiring import FAULTS, FaultName, Table

FILE_NAME = "conditions.toml"


class Conditions(Table):
    mains: bool = True
    online: bool = True
    mqtt: bool = True
    lora: bool = True
    door_open: bool = False
    faults: list[FaultName] = []
    failed_amplifier: int = Field(default=1, ge=1, le=MAX_AMPLIFIERS)
    battery_percent: float | None = Field(default=None, ge=0, le=100)
    battery_hours: float | None = Field(default=None, gt=0)
    temperature_c: float = Field(default=20, ge=-100, le=100)
    clock_offset_s: float = 0
    loss_percent: float = Field(default=0, ge=0, le=100)


class ConditionsFile(Table):
    format_version: Literal[1]
    units: dict[str, Conditions] = {}
    dead_gateways: list[str] = []


SWITCHES = {
    "blackout": ("mains", False),
    "mains": ("mains", False),
    "offline": ("online", False),
    "mqtt-link": ("mqtt", False),
    "lora-link": ("lora", False),
    "door": ("door_open", True),
}
# Each with the value that it takes if none is given.
LEVELS = {
    "loss": ("loss_percent", 50),
    "battery-low": ("battery_percent", 15),
    "battery-hours": ("battery_hours", 1),
    "temperature": ("temperature_c", 55),
    "clock": ("clock_offset_s", 360),
    "amplifier": ("failed_amplifier", 1),
}
TROUBLES = list(dict.fromkeys([*SWITCHES, *LEVELS, *FAULTS, "gateway", "none"]))


def inject(path: Path, names: Mapping[str, str], troubles: Iterable[str]) -> None:
    """Add troubles such as `blackout` or `loss=30` to what these units have. `none` mends all.

    `names` gives each unit's gateway, if it has one.
    """
    stored = read_toml(path, ConditionsFile) if path.exists() else ConditionsFile(format_version=1)
    units, dead, theirs = dict(stored.units), set(stored.dead_gateways), set(names.values()) - {""}
    for trouble in troubles:
        dead = (
            dead | theirs if trouble == "gateway" else dead - theirs if trouble == "none" else dead
        )
        for name in names:
            units[name] = _with(units.get(name, Conditions()), trouble)
    tables = {name: each.model_dump(exclude_defaults=True) for name, each in units.items()}
    document = {"format_version": 1, "units": {n: table for n, table in tables.items() if table}}
    document["dead_gateways"] = sorted(dead)
    if len((text := tomli_w.dumps(document)).encode()) > MAX_TOML_BYTES:
        raise ControlError("That is too many troubles at once. Mend some first, with `none`.")
    write_atomically(path, text, durable=False)


def _with(conditions: Conditions, trouble: str) -> Conditions:
    name, equals, text = trouble.partition("=")
    if name not in TROUBLES:
        raise ControlError(f"There is no trouble {name!r}. Choose from: {', '.join(TROUBLES)}.")
    if equals and name not in LEVELS:
        raise ControlError(f"{name} takes no value.")
    if name == "none":
        return Conditions()
    values: dict[str, Any] = conditions.model_dump()
    if name in FAULTS:
        values["faults"] = sorted({*conditions.faults, name})
    if setting := SWITCHES.get(name) or LEVELS.get(name):
        values[setting[0]] = text if equals else setting[1]
    try:
        return Conditions.model_validate(values, strict=False)
    except ValidationError as error:
        raise ControlError(f"{trouble}: {error.errors()[0]['msg']}.") from None
