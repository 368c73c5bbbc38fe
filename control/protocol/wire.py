"""What every frame shares: the header, and big-endian fields."""

from enum import IntEnum
from typing import TypeVar

VERSION = 1
BLOCK_SIZE = 128
NONCE_BYTES = 8
DIGEST_BYTES = 32

E = TypeVar("E", bound=IntEnum)


class FrameError(ValueError):
    """A frame that is malformed, forged or meant for another network."""


class Kind(IntEnum):
    ORDER = 1
    STOP = 2
    TIME_REPLY = 3
    LISTING = 4
    KEY_CHANGE = 5
    PIECE = 6
    PART = 7
    STATUS = 8
    TIME_REQUEST = 9
    FETCH = 10
    CALL = 11
    SPEECH = 12


def short_id(digest: bytes) -> int:
    """How frames name a message or a list: by the start of its SHA-256."""
    return int.from_bytes(digest[:4])


def pack(*fields: tuple[int, int]) -> bytes:
    """Join (value, width in bytes) pairs."""
    return b"".join(value.to_bytes(width) for value, width in fields)


def pack_header(kind: Kind, network: int, key_id: int) -> bytes:
    return pack((VERSION << 4 | kind, 1), (network, 4), (key_id, 2))


def member(enum: type[E], value: int) -> E:
    try:
        return enum(value)
    except ValueError:
        raise FrameError(f"unknown {enum.__name__.lower()} {value}") from None


class Reader:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, width: int) -> bytes:
        if len(self.rest) < width:
            raise FrameError("too short")
        taken, self.rest = self.rest[:width], self.rest[width:]
        return taken

    def number(self, width: int) -> int:
        return int.from_bytes(self.take(width))

    def header(self, network: int) -> tuple[Kind, int]:
        """Check the version and the network; return the kind and the key id."""
        version, kind = divmod(self.number(1), 16)
        if version != VERSION:
            raise FrameError(f"unknown version {version}")
        if self.number(4) != network:
            raise FrameError("meant for another network")
        return member(Kind, kind), self.number(2)


def pack_addresses(addresses: frozenset[int]) -> bytes:
    blocks = {address // BLOCK_SIZE for address in addresses}
    if len(blocks) != 1:
        raise ValueError("a frame addresses units of exactly one block")
    bitmap = sum(1 << address % BLOCK_SIZE for address in addresses)
    return pack((blocks.pop(), 2), (bitmap, BLOCK_SIZE // 8))


def read_addresses(reader: Reader) -> frozenset[int]:
    first, bitmap = reader.number(2) * BLOCK_SIZE, reader.number(BLOCK_SIZE // 8)
    return frozenset(first + slot for slot in range(BLOCK_SIZE) if bitmap >> slot & 1)
