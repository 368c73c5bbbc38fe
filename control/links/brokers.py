"""Where a broker is, and how to log in to it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from control import ControlError

DEFAULT_PORT = 1883
BROKER_FILE_VERSION = 1


@dataclass(frozen=True)
class Login:
    username: str
    password: str = field(repr=False)
    client_id: str = field(repr=False)


def split_url(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme == "mqtt" and parts.hostname and parts.username is None:
            return parts.hostname, parts.port or DEFAULT_PORT
    except ValueError:
        pass
    raise ControlError("A broker's address must look like mqtt://host:1883.")


def dump_broker_file(urls: Sequence[str]) -> str:
    return json.dumps({"format_version": BROKER_FILE_VERSION, "urls": list(urls)})


def read_broker_file(path: Path) -> list[str]:
    """Where the server last said that its broker listens; nowhere, if it has not said."""
    try:
        stored = json.loads(path.read_bytes())
        known = stored["format_version"] == BROKER_FILE_VERSION
        return [str(url) for url in stored["urls"]] if known else []
    except (OSError, ValueError, KeyError, TypeError):
        return []
