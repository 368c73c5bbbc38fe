"""Frames from a unit to the server, authenticated with the unit's own key."""

import hmac
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag

from control.protocol import telemetry
from control.protocol.telemetry import Telemetry
from control.protocol.wire import NONCE_BYTES, FrameError, Kind, Reader, member, pack, pack_header

MAX_FRAME_BYTES = 255
TAG_BYTES = 8
HEARTBEAT_S = 30
# With two reports a status is 50 bytes. The slowest LoRa data rate carries 51.
REPORTS_PER_STATUS = 2
# How far a status's stamp may be from the server's clock.
STATUS_WINDOW_MS = 60_000

_READINGS_RECORD, _REPORT_RECORD, _PROFILE_RECORD, _TELEMETRY_RECORD = 1, 2, 3, 4
_MAINS_KNOWN, _MAINS_ON, _SOUNDING, _DOOR_KNOWN, _DOOR_OPEN, _LOCAL = 1, 2, 4, 8, 16, 32
_SPEAKER, _STROBE, _SENSES_SOUND = 1, 2, 4
_BATTERY_UNKNOWN = 255
_STOPPED = 0x80


class Fault(IntFlag):
    OUTPUT = 1 << 0
    MEMORY = 1 << 1
    TIME = 1 << 2
    BATTERY = 1 << 3
    CHARGER = 1 << 4
    AMPLIFIER = 1 << 5
    SPEAKER = 1 << 6  # the circuit is open
    UNORDERED = 1 << 7  # sound with no order
    UNHEARD = 1 << 8  # driven, and no sound was sensed
    MESSAGES = 1 << 9
    STROBE = 1 << 10
    SPEAKER_SHORT = 1 << 11
    FUSE = 1 << 12
    MICROPHONE = 1 << 13
    MODULE = 1 << 14  # an amplifier or another module is missing
    STANDBY_AMPLIFIER = 1 << 15
    PROCESSOR = 1 << 16


class Progress(IntEnum):
    NOT_SEEN = 0  # only the order's stop has come
    RECEIVED = 1
    SOUNDED = 2  # driven, by a unit that cannot sense its sound
    OUTPUT_FAILED = 3
    UNKNOWN_SIGNAL = 4  # or one that its outputs cannot render
    TOO_LATE = 5
    HEARD = 6
    UNHEARD = 7


@dataclass(frozen=True, slots=True)
class Readings:
    """None means that the unit has no sensor for it."""

    mains: bool | None = None
    battery_percent: int | None = None
    faults: Fault = field(default=Fault(0))
    door_open: bool | None = None


@dataclass(frozen=True, slots=True)
class Abilities:
    speaker: bool = True
    motor_step_s: float = 0  # the shortest run or rest that its motor follows; 0 with no motor
    strobe: bool = False
    senses_sound: bool = False


@dataclass(frozen=True, slots=True)
class Profile:
    """What a unit could play, told before it is needed."""

    abilities: Abilities
    listing: int = 0  # the short id of its list of signals and messages; 0 for none
    missing: int = 0  # messages of that list that it lacks


@dataclass(frozen=True, slots=True)
class Report:
    number: int
    progress: Progress
    stopped: bool = False


@dataclass(frozen=True, slots=True)
class Status:
    key_id: int
    stamp_ms: int
    sounding: bool
    readings: Readings
    reports: tuple[Report, ...] = ()
    profile: Profile | None = None
    local: bool = False  # it is sounding by its own button
    telemetry: Telemetry | None = None


@dataclass(frozen=True, slots=True)
class TimeRequest:
    key_id: int
    nonce: bytes


@dataclass(frozen=True, slots=True)
class Fetch:
    """Asks for a piece of a list or a message."""

    key_id: int
    file: int
    offset: int


Uplink = Status | TimeRequest | Fetch


@dataclass(frozen=True, slots=True)
class UnitKey:
    """The secret that one unit shares with the server."""

    network: int
    address: int
    secret: bytes = field(repr=False)

    def seal(self, uplink: Uplink) -> bytes:
        if isinstance(uplink, Status):
            kind, fields = Kind.STATUS, _encode_status(uplink)
        elif isinstance(uplink, Fetch):
            kind, fields = Kind.FETCH, pack((uplink.file, 4), (uplink.offset, 4))
        else:
            kind, fields = Kind.TIME_REQUEST, uplink.nonce
        body = pack_header(kind, self.network, uplink.key_id) + pack((self.address, 3)) + fields
        return body + self._tag(body)

    def open(self, frame: bytes) -> Uplink:
        if len(frame) > MAX_FRAME_BYTES:
            raise FrameError("too long")
        body, tag = frame[:-TAG_BYTES], frame[-TAG_BYTES:]
        if not hmac.compare_digest(tag, self._tag(body)):
            raise FrameError("bad tag")
        reader = Reader(body)
        kind, key_id = reader.header(self.network)
        if reader.number(3) != self.address:
            raise FrameError("from another unit")
        if kind == Kind.TIME_REQUEST:
            return TimeRequest(key_id, reader.take(NONCE_BYTES))
        if kind == Kind.FETCH:
            return Fetch(key_id, reader.number(4), reader.number(4))
        if kind == Kind.STATUS:
            return _decode_status(key_id, reader)
        raise FrameError("not a frame for the server")

    def _tag(self, body: bytes) -> bytes:
        return hmac.digest(self.secret, body, "sha256")[:TAG_BYTES]


def _record(kind: int, *fields: tuple[int, int]) -> bytes:
    data = pack(*fields)
    return pack((kind << 4 | len(data), 1)) + data


def _encode_status(status: Status) -> bytes:
    mains, battery = status.readings.mains, status.readings.battery_percent
    flags = _MAINS_KNOWN * (mains is not None) | _MAINS_ON * bool(mains)
    door = status.readings.door_open
    flags |= _DOOR_KNOWN * (door is not None) | _DOOR_OPEN * bool(door)
    records = _record(
        _READINGS_RECORD,
        (flags | _SOUNDING * status.sounding | _LOCAL * status.local, 1),
        (_BATTERY_UNKNOWN if battery is None else battery, 1),
        (status.readings.faults, 3),
    )
    for report in status.reports:
        outcome = report.progress | _STOPPED * report.stopped
        records += _record(_REPORT_RECORD, (report.number, 8), (outcome, 1))
    if status.profile:
        records += _encode_profile(status.profile)
    if status.telemetry:
        data = telemetry.encode(status.telemetry)
        records += bytes([_TELEMETRY_RECORD << 4 | len(data)]) + data
    return pack((status.stamp_ms, 6)) + records


def _encode_profile(profile: Profile) -> bytes:
    can = profile.abilities
    return _record(
        _PROFILE_RECORD,
        (_SPEAKER * can.speaker | _STROBE * can.strobe | _SENSES_SOUND * can.senses_sound, 1),
        (min(round(can.motor_step_s * 10), 255), 1),
        (profile.listing, 4),
        (min(profile.missing, 255), 1),
    )


def _decode_profile(record: Reader) -> Profile:
    flags, motor_step_s = record.number(1), record.number(1) / 10
    abilities = Abilities(
        bool(flags & _SPEAKER), motor_step_s, bool(flags & _STROBE), bool(flags & _SENSES_SOUND)
    )
    return Profile(abilities, record.number(4), record.number(1))


def _decode_status(key_id: int, reader: Reader) -> Status:
    stamp_ms = reader.number(6)
    flags, readings, reports, profile, measured = 0, None, [], None, None
    while reader.rest:
        kind, length = divmod(reader.number(1), 16)
        record = Reader(reader.take(length))
        # Other kinds of record are skipped, so that newer units can say more.
        if kind == _READINGS_RECORD:
            flags, battery = record.number(1), record.number(1)
            readings = Readings(
                mains=bool(flags & _MAINS_ON) if flags & _MAINS_KNOWN else None,
                battery_percent=battery if battery <= 100 else None,
                faults=Fault(record.number(3)),
                door_open=bool(flags & _DOOR_OPEN) if flags & _DOOR_KNOWN else None,
            )
        elif kind == _PROFILE_RECORD:
            profile = _decode_profile(record)
        elif kind == _TELEMETRY_RECORD:
            measured = telemetry.decode(record)
        elif kind == _REPORT_RECORD:
            number, outcome = record.number(8), record.number(1)
            progress = member(Progress, outcome & ~_STOPPED)
            reports.append(Report(number, progress, bool(outcome & _STOPPED)))
    if readings is None:
        raise FrameError("no readings")
    sounding, local = bool(flags & _SOUNDING), bool(flags & _LOCAL)
    return Status(key_id, stamp_ms, sounding, readings, tuple(reports), profile, local, measured)
