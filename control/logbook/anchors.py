"""What is kept outside the database, so that the database alone is not enough to forge the log.

The key seals each entry. The heads, a line for each write, show what has been cut off the end.
"""

import hmac
import logging
import os
import re
import secrets
from collections import defaultdict
from pathlib import Path

from django.conf import settings

from control import ControlError
from control.unit.files import write_atomically

log = logging.getLogger(__name__)

KEY_LINE = re.compile(rb"1 ([0-9a-f]{64})\s*")
# Searched for, not matched: a power cut may leave half a line, which the next one then follows.
HEAD_LINE = re.compile(rb"v1 (head|restored) (\d{1,18}):([0-9a-f]{64})\s*$")


def key_path() -> Path:
    return Path(settings.UVAHA_HOME) / "logbook-key"


def heads_path() -> Path:
    return Path(settings.UVAHA_HOME) / "logbook-heads"


def read_key() -> bytes | None:
    try:
        found = KEY_LINE.fullmatch(key_path().read_bytes())
    except OSError:
        return None
    return bytes.fromhex(found[1].decode()) if found else None


def writing_key() -> bytes | None:
    """Made on first use, so hold the log's lock. Without one, entries still go in, unsealed."""
    try:
        if not key_path().exists():
            write_atomically(key_path(), f"1 {secrets.token_hex(32)}\n")
        if key := read_key():
            return key
        log.warning("%s cannot be used, so log book entries are not sealed", key_path())
    except Exception as error:
        log.warning("the log book has no key (%s), so its entries are not sealed", error)
    return None


def seal(key: bytes, entry_hash: str) -> str:
    return hmac.digest(key, entry_hash.encode(), "sha256")[:16].hex()


def note_head(number: int, entry_hash: str, *, restored: bool = False) -> None:
    """Call it once the entry is committed. It is one appending write, which needs no lock."""
    line = f"v1 {'restored' if restored else 'head'} {number}:{entry_hash}\n"
    try:
        descriptor = os.open(heads_path(), os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        with os.fdopen(descriptor, "ab", buffering=0) as file:
            file.write(line.encode())
    except OSError as error:
        if restored:
            raise ControlError(f"{heads_path()} cannot be written: {error.strerror}.") from None
        log.warning("%s cannot be written: %s", heads_path(), error.strerror)


def read_heads() -> dict[int, list[str]]:
    """The hashes noted for each entry since the last restore."""
    heads: dict[int, list[str]] = defaultdict(list)
    try:
        with heads_path().open("rb") as file:
            for found in filter(None, map(HEAD_LINE.search, file)):
                if found[1] == b"restored":
                    heads.clear()
                heads[int(found[2])].append(found[3].decode())
    except FileNotFoundError:
        pass
    except OSError as error:
        raise ControlError(f"{heads_path()} cannot be read: {error.strerror}.") from None
    return dict(heads)
