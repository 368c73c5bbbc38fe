"""What only a radio link needs: calls that open slots, and frames in parts.

Neither is signed. A forged one can waste airtime, as a jammer can, and cannot start a horn.
"""

import hashlib
from dataclasses import dataclass

from control.protocol.wire import (
    VERSION,
    FrameError,
    Kind,
    Reader,
    pack,
    pack_addresses,
    read_addresses,
)

CALL_BYTES = 30
# From the end of a call to its first slot: time for a modem to report it and retune.
CALL_LEAD_S = 0.1
PART_HEADER_BYTES = 4
FRAMES_JOINED = 16
_CALL, _PART = (bytes([VERSION << 4 | kind]) for kind in (Kind.CALL, Kind.PART))


@dataclass(frozen=True, slots=True)
class Call:
    """Gives each of these units a slot, in the order of their addresses, `lanes` at a time."""

    addresses: frozenset[int]
    turn: int  # moves every unit on by one channel
    lanes: int
    slot_ms: int
    period_s: int  # within which it will call again
    for_reports: bool = False

    def slot(self, address: int) -> tuple[float, int]:
        """The seconds from the call's end, and a number that picks the channel."""
        rank = sorted(self.addresses).index(address)
        return CALL_LEAD_S + rank // self.lanes * self.slot_ms / 1000, rank + self.turn

    @property
    def length_s(self) -> float:
        return self.slot(max(self.addresses))[0] + self.slot_ms / 1000


def pack_call(network: int, call: Call) -> bytes:
    timing = (call.turn, 1), (call.lanes, 1), (call.slot_ms, 2), (call.period_s, 2)
    head = _CALL + pack((network, 4)) + pack_addresses(call.addresses)
    return head + pack(*timing, (call.for_reports, 1))


def pack_hush(network: int) -> bytes:
    """A call to nobody. It takes back the slots given, since a unit that speaks is deaf."""
    return _CALL + pack((network, 4))


def read_call(network: int, payload: bytes) -> Call:
    reader = Reader(payload)
    if reader.take(1) != _CALL or reader.number(4) != network:
        raise FrameError("not a call for this network")
    addresses, turn, lanes = read_addresses(reader), reader.number(1), reader.number(1)
    if not lanes:
        raise FrameError("a call with no lanes")
    slot_ms, period_s = reader.number(2), reader.number(2)
    return Call(addresses, turn, lanes, slot_ms, period_s, bool(reader.number(1) & 1))


def sender_of(network: int, payload: bytes) -> int:
    """The address that an uplink claims. Only that unit's key can tell whether it is true."""
    reader = Reader(payload)
    if reader.header(network)[0] not in (Kind.STATUS, Kind.TIME_REQUEST):
        raise FrameError("not an uplink")
    return reader.number(3)


def split(frame: bytes, max_bytes: int) -> list[bytes]:
    if len(frame) <= max_bytes:
        return [frame]
    size = max_bytes - PART_HEADER_BYTES
    chunks = [frame[start : start + size] for start in range(0, len(frame), size)]
    head = _PART + _tag(frame)
    return [head + pack((n << 4 | len(chunks), 1)) + chunk for n, chunk in enumerate(chunks)]


class Joiner:
    """Parts are known by their frame's hash, so those of different repeats make a whole."""

    def __init__(self) -> None:
        self._parts: dict[tuple[bytes, int], dict[int, bytes]] = {}

    def take(self, payload: bytes) -> bytes | None:
        """The frame, if this is one or completes one."""
        if payload[:1] != _PART or len(payload) <= PART_HEADER_BYTES:
            return payload
        tag, (index, count) = payload[1:3], divmod(payload[3], 16)
        parts = self._parts.setdefault((tag, count), {})
        parts[index] = payload[PART_HEADER_BYTES:]
        if len(self._parts) > FRAMES_JOINED:
            del self._parts[next(iter(self._parts))]
        frame = b"".join(parts.get(n, b"") for n in range(count))
        if not frame or _tag(frame) != tag:
            return None
        self._parts.pop((tag, count), None)
        return frame


def _tag(frame: bytes) -> bytes:
    return hashlib.sha256(frame).digest()[:2]
