"""The faults that one status shows. Each limit has a deadband, so that hovering is one fault."""

from control import protocol
from control.health.faults import Found
from control.health.kinds import FaultKind

BATTERY_LOW_PERCENT, BATTERY_MENDED_PERCENT = 25, 30
COLDEST_C, HOTTEST_C, DEADBAND_C = -5, 40, 2
CLOCK_WRONG_S, CLOCK_MENDED_S = 120, 60
LINK_POOR_PERCENT, LINK_MENDED_PERCENT = 70, 85

FLAGGED = {flag: FaultKind[str(flag.name)] for flag in protocol.Fault}
# Any good status settles these, and one with telemetry the rest.
BY_READINGS = frozenset(FLAGGED.values()) | {
    FaultKind.OFFLINE,
    FaultKind.WRONG_KEY,
    FaultKind.REVOKED,
    FaultKind.OTHER,
    FaultKind.MAINS,
    FaultKind.UNPOWERED,
    FaultKind.BATTERY_LOW,
    FaultKind.DOOR,
}
BY_TELEMETRY = BY_READINGS | {FaultKind.TEMPERATURE, FaultKind.CLOCK, FaultKind.LINK}


def of_readings(readings: protocol.Readings, standing: Found, needs_mains: bool) -> dict[str, str]:
    named = [flag for flag in FLAGGED if flag in readings.faults] if readings.faults else []
    limit = BATTERY_MENDED_PERCENT if FaultKind.BATTERY_LOW in standing else BATTERY_LOW_PERCENT
    percent = readings.battery_percent
    present = {
        **{FLAGGED[flag]: True for flag in named},
        FaultKind.OTHER: readings.faults != sum(named),
        FaultKind.UNPOWERED if needs_mains else FaultKind.MAINS: readings.mains is False,
        FaultKind.BATTERY_LOW: percent is not None and percent < limit,
        FaultKind.DOOR: bool(readings.door_open),
    }
    return {kind: standing.get(kind, "") for kind, shows in present.items() if shows}


def of_telemetry(
    telemetry: protocol.Telemetry, link_percent: float, standing: Found
) -> dict[str, str]:
    found: dict[str, str] = {}
    margin_c = DEADBAND_C * (FaultKind.TEMPERATURE in standing)
    heat_c = telemetry.temperature_c
    if heat_c is not None and not COLDEST_C + margin_c <= heat_c <= HOTTEST_C - margin_c:
        found[FaultKind.TEMPERATURE] = standing.get(FaultKind.TEMPERATURE, f"{heat_c} °C")
    limit_s = CLOCK_MENDED_S if FaultKind.CLOCK in standing else CLOCK_WRONG_S
    if abs(telemetry.clock_offset_s or 0) > limit_s:
        found[FaultKind.CLOCK] = ""
    if link_percent < (LINK_MENDED_PERCENT if FaultKind.LINK in standing else LINK_POOR_PERCENT):
        found[FaultKind.LINK] = ""
    bits = range(protocol.MAX_AMPLIFIERS)
    if failed := [str(n + 1) for n in bits if telemetry.failed_amplifiers >> n & 1]:
        found[FaultKind.AMPLIFIER] = f"no. {', '.join(failed)}"
    return found
