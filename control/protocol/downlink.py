"""Frames from the server to units, signed with Ed25519."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from control.protocol.wire import (
    DIGEST_BYTES,
    NONCE_BYTES,
    FrameError,
    Kind,
    Reader,
    member,
    pack,
    pack_addresses,
    pack_header,
    read_addresses,
)

MAX_FRAME_BYTES = 115
MAX_SPEECH_BYTES = 4000  # of a frame of speech, which never goes by radio
SIGNATURE_BYTES = 64
PUBLIC_KEY_BYTES = 32
MAX_ORDER_S = 3600
STOPS_PER_PART = 3
MAX_PARTS = 255


class Mode(IntEnum):
    LIVE = 1
    TEST = 2
    SILENT = 3
    ROUTINE = 4


class Priority(IntEnum):
    """Higher wins. The gaps leave room for levels between."""

    ROUTINE = 2
    PAGING = 3  # routine use of the microphone or the player
    CORRECTION = 4  # of a false alarm; it must not drown out a true one
    UNCONFIRMED = 5  # a site's first detector, which is no reason to miss an air raid
    ALERT = 6
    EVACUATE = 10
    PLAYER = 11
    IMMINENT = 12  # a warning of a few seconds, as of an earthquake
    MICROPHONE = 14


class Talker(IntEnum):
    """The signal codes of orders that have no sound of their own, and open a channel for speech."""

    MICROPHONE = 998
    PLAYER = 999


@dataclass(frozen=True, slots=True)
class Order:
    number: int
    ends_at_ms: int
    signal: int
    priority: int
    mode: Mode
    addresses: frozenset[int]
    message: int = 0


@dataclass(frozen=True, slots=True)
class Stop:
    """Carries the number and the end of the order that it stops."""

    number: int
    ends_at_ms: int
    addresses: frozenset[int]


@dataclass(frozen=True, slots=True)
class TimeReply:
    address: int
    nonce: bytes
    time_ms: int
    part: int = 0
    parts: int = 1
    stopped: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Listing:
    """Vouches for the list of signals and messages that was current at `time_ms`."""

    time_ms: int
    digest: bytes
    size: int


@dataclass(frozen=True, slots=True)
class KeyChange:
    """Signed with the key that a unit trusts, it names the one to trust instead."""

    public_key: bytes


@dataclass(frozen=True, slots=True)
class Speech:
    """A stretch of an order's sound: the last `count` samples of the sound file `data`."""

    number: int
    time_ms: int
    offset: int  # in samples, from the channel's first
    count: int
    data: bytes


Downlink = Order | Stop | TimeReply | Listing | KeyChange | Speech


def order_number(time_ms: int, signer_id: int) -> int:
    return time_ms << 16 | signer_id


def issued_at_ms(number: int) -> int:
    return number >> 16


def time_replies(
    address: int, nonce: bytes, time_ms: int, stopped: Sequence[int]
) -> list[TimeReply]:
    """The parts of one answer. Should the stops not fit, the oldest are left out."""
    newest = sorted(stopped, reverse=True)[: STOPS_PER_PART * MAX_PARTS]
    starts = range(0, max(len(newest), 1), STOPS_PER_PART)
    return [
        TimeReply(
            address, nonce, time_ms, part, len(starts), tuple(newest[at : at + STOPS_PER_PART])
        )
        for part, at in enumerate(starts)
    ]


class Verifier:
    def __init__(self, network: int, public_key: bytes) -> None:
        self.network = network
        self.key_id = _key_id(public_key)
        self._key = Ed25519PublicKey.from_public_bytes(public_key)
        # The same bytes come again as repeats, and to each simulated unit of a block.
        self._opened = lru_cache(maxsize=256)(self._open)

    def open(self, frame: bytes) -> Downlink:
        if len(frame) > MAX_SPEECH_BYTES:
            raise FrameError("too long")
        return self._opened(frame)

    def _open(self, frame: bytes) -> Downlink:
        body, signature = frame[:-SIGNATURE_BYTES], frame[-SIGNATURE_BYTES:]
        reader = Reader(body)
        kind, key_id = reader.header(self.network)
        if len(frame) > (MAX_SPEECH_BYTES if kind == Kind.SPEECH else MAX_FRAME_BYTES):
            raise FrameError("too long")
        if key_id != self.key_id:
            raise FrameError("signed with another key")
        try:
            self._key.verify(signature, body)
        except InvalidSignature:
            raise FrameError("bad signature") from None
        return _decode(kind, reader)


class Signer:
    def __init__(self, network: int, private_key: bytes) -> None:
        self.network, self.private_key = network, private_key
        self._key = Ed25519PrivateKey.from_private_bytes(private_key)
        self.public_key = self._key.public_key().public_bytes_raw()
        self.key_id = _key_id(self.public_key)

    def sign(self, downlink: Downlink) -> bytes:
        kind, fields = _encode(downlink)
        body = pack_header(kind, self.network, self.key_id) + fields
        return body + self._key.sign(body)


def read_unverified(network: int, frame: bytes) -> Downlink:
    """For a link, which needs to know how urgent a frame is. It must never lead to a sound."""
    reader = Reader(frame[:-SIGNATURE_BYTES])
    return _decode(reader.header(network)[0], reader)


def _key_id(public_key: bytes) -> int:
    return int.from_bytes(hashlib.sha256(public_key).digest()[:2])


def _encode(d: Downlink) -> tuple[Kind, bytes]:
    if isinstance(d, KeyChange):
        return Kind.KEY_CHANGE, d.public_key
    if isinstance(d, Speech):
        place = pack((d.number, 8), (d.time_ms, 6), (d.offset, 4), (d.count, 2))
        return Kind.SPEECH, place + pack((len(d.data), 2)) + d.data
    if isinstance(d, Listing):
        return Kind.LISTING, pack((d.time_ms, 6), (d.size, 4)) + d.digest
    if isinstance(d, TimeReply):
        state = pack((d.time_ms, 6), (d.part, 1), (d.parts, 1), *((n, 8) for n in d.stopped))
        return Kind.TIME_REPLY, pack((d.address, 3)) + d.nonce + state
    shared = pack((d.number, 8), (d.ends_at_ms, 6)) + pack_addresses(d.addresses)
    if isinstance(d, Stop):
        return Kind.STOP, shared
    return Kind.ORDER, shared + pack((d.signal, 2), (d.message, 4), (d.priority << 4 | d.mode, 1))


def _decode(kind: Kind, reader: Reader) -> Downlink:
    # Bytes after the known fields are ignored: they are signed, and a later server may add some.
    if kind == Kind.KEY_CHANGE:
        return KeyChange(reader.take(PUBLIC_KEY_BYTES))
    if kind == Kind.SPEECH:
        number, time_ms, offset, count, size = map(reader.number, (8, 6, 4, 2, 2))
        return Speech(number, time_ms, offset, count, reader.take(size))
    if kind == Kind.LISTING:
        time_ms, size = reader.number(6), reader.number(4)
        return Listing(time_ms, reader.take(DIGEST_BYTES), size)
    if kind == Kind.TIME_REPLY:
        address, nonce, time_ms = reader.number(3), reader.take(NONCE_BYTES), reader.number(6)
        part, parts = reader.number(1), reader.number(1)
        if part >= parts:
            raise FrameError(f"part {part} of {parts}")
        stopped = tuple(reader.number(8) for _ in range(len(reader.rest) // 8))
        return TimeReply(address, nonce, time_ms, part, parts, stopped)
    if kind not in (Kind.ORDER, Kind.STOP):
        raise FrameError("not a frame for a unit")
    number, ends_at_ms, addresses = reader.number(8), reader.number(6), read_addresses(reader)
    if not 0 < ends_at_ms - issued_at_ms(number) <= MAX_ORDER_S * 1000:
        raise FrameError("impossible duration")
    if kind == Kind.STOP:
        return Stop(number, ends_at_ms, addresses)
    signal, message = reader.number(2), reader.number(4)
    priority, mode = divmod(reader.number(1), 16)
    return Order(number, ends_at_ms, signal, priority, member(Mode, mode), addresses, message)
