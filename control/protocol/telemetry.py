"""What a unit measures, sent with each heartbeat."""

from dataclasses import dataclass

from control.protocol.wire import Reader, pack

MAX_AMPLIFIERS = 8


@dataclass(frozen=True, slots=True)
class Telemetry:
    """None means that it is not measured. A value past a field's range is sent as its limit."""

    beat: int = 0  # 0 after a start, then 1 to 255 and round again from 1
    battery_volts: float | None = None
    temperature_c: int | None = None
    failed_amplifiers: int = 0  # bit 0 is the first
    clock_offset_s: int | None = None  # its wall clock, less signed time
    round_trip_ms: int | None = None  # of its last request for the time
    firmware: tuple[int, int, int] = (0, 0, 0)


def next_beat(beat: int) -> int:
    return beat % 255 + 1


def beats_between(earlier: int, later: int) -> int:
    """How many heartbeats were sent after the one, up to and with the other."""
    return (later - earlier) % 255 if later else 1


def encode(telemetry: Telemetry) -> bytes:
    volts = telemetry.battery_volts
    return pack(
        (telemetry.beat, 1),
        _reading(None if volts is None else volts * 100, 2),
        _reading(telemetry.temperature_c, 1, zero=128),
        (telemetry.failed_amplifiers, 1),
        _reading(telemetry.clock_offset_s, 2, zero=32768),
        _reading(telemetry.round_trip_ms, 2),
        *((min(part, 255), 1) for part in telemetry.firmware),
    )


def decode(record: Reader) -> Telemetry:
    beat, centivolts = record.number(1), _read(record, 2)
    return Telemetry(
        beat,
        battery_volts=None if centivolts is None else centivolts / 100,
        temperature_c=_read(record, 1, zero=128),
        failed_amplifiers=record.number(1),
        clock_offset_s=_read(record, 2, zero=32768),
        round_trip_ms=_read(record, 2),
        firmware=(record.number(1), record.number(1), record.number(1)),
    )


def _reading(value: float | None, width: int, zero: int = 0) -> tuple[int, int]:
    unknown = (1 << 8 * width) - 1
    return unknown if value is None else min(max(round(value) + zero, 0), unknown - 1), width


def _read(record: Reader, width: int, zero: int = 0) -> int | None:
    number = record.number(width)
    return None if number == (1 << 8 * width) - 1 else number - zero
