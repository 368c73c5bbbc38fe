"""Battery and temperature, from files such as those of Linux's power_supply, IIO and hwmon."""

import math
from pathlib import Path
from typing import NamedTuple

from control.unit.hardware.wiring import BatteryConfig, ThermometerConfig

# No battery reads this many times its full voltage, so the sensor or its scale is wrong.
IMPLAUSIBLE = 1.5


class Charge(NamedTuple):
    percent: int | None = None
    volts: float | None = None


def read_battery(battery: BatteryConfig) -> Charge:
    if (value := _read(battery.file)) is None:
        return Charge()
    if battery.volts_per_count is None or battery.empty_volts is None or battery.full_volts is None:
        return Charge(round(value) if 0 <= value <= 100 else None)
    volts = value * battery.volts_per_count
    if not -battery.full_volts <= volts <= IMPLAUSIBLE * battery.full_volts:
        return Charge()
    share = (volts - battery.empty_volts) / (battery.full_volts - battery.empty_volts)
    return Charge(round(100 * min(max(share, 0), 1)), volts)


def read_temperature_c(thermometer: ThermometerConfig) -> int | None:
    value = _read(thermometer.file, thermometer.celsius_per_count)
    return None if value is None else round(value)


def _read(path: str, scale: float = 1) -> float | None:
    try:
        with Path(path).open("rb") as file:
            value = float(file.read(64)) * scale
    except (OSError, ValueError):
        return None
    return value if math.isfinite(value) else None
