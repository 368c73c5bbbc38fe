"""A battery's charge, from a file such as those of Linux's power_supply, IIO and hwmon."""

import math
from pathlib import Path

from control.unit.hardware.wiring import BatteryConfig

# No battery reads this many times its full voltage, so the sensor or its scale is wrong.
IMPLAUSIBLE = 1.5


def read_percent(battery: BatteryConfig) -> int | None:
    try:
        with Path(battery.file).open("rb") as file:
            value = float(file.read(64))
    except (OSError, ValueError):
        return None
    if not math.isfinite(value):
        return None
    if battery.volts_per_count is None or battery.empty_volts is None or battery.full_volts is None:
        return round(value) if 0 <= value <= 100 else None
    volts = value * battery.volts_per_count
    if volts > IMPLAUSIBLE * battery.full_volts:
        return None
    share = (volts - battery.empty_volts) / (battery.full_volts - battery.empty_volts)
    return round(100 * min(max(share, 0), 1))
