"""The form in which an entry is hashed. docs/logbook.md gives it to outsiders, so it is fixed."""

import hashlib
import json
import re
from collections.abc import Mapping, Set
from datetime import UTC, date, datetime
from typing import Any

VERSION = 1
BEFORE_FIRST = "0" * 64
MAX_DEPTH = 20
# PostgreSQL stores no NUL, and UTF-8 has no form for half a surrogate pair.
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
NOT_IN_A_LINE = re.compile("[\x00-\x1f\ud800-\udfff]")

as_json = json.JSONEncoder(ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode


def digest(number: int, at: str, kind: str, actor: str, details: str, previous: str) -> str:
    lines = f"uvaha-logbook-{VERSION}\n{number}\n{at}\n{kind}\n{actor}\n{details}\n{previous}"
    return hashlib.sha256(lines.encode()).hexdigest()


def as_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def as_line(value: object, most: int) -> str:
    return NOT_IN_A_LINE.sub("\ufffd", str(value)[:most])


def storable(value: object, depth: int = 0) -> Any:
    """JSON that any database gives back unchanged. Odd values become text, and never an error."""
    if isinstance(value, str):
        return UNSTORABLE.sub("\ufffd", value)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        return int(value) if value.bit_length() <= 64 else hex(value)
    if isinstance(value, float):
        # PostgreSQL would make a whole number of 1e16, and drop the sign of -0.0.
        return float(value) + 0.0 if abs(value) < 1e15 else str(value)
    if depth >= MAX_DEPTH:
        return "…"
    if isinstance(value, Mapping):
        return {storable(str(key)): storable(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | Set):
        items = sorted(value, key=str) if isinstance(value, Set) else value
        return [storable(item, depth + 1) for item in items]
    return value.isoformat() if isinstance(value, date) else storable(str(value))
