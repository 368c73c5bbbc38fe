"""Where a broker is, and how to log in to it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from control import ControlError

DEFAULT_PORT = 1883
PORTS = {"mqtt": DEFAULT_PORT, "mqtts": 8883}
BROKER_FILE_VERSION = 1


@dataclass(frozen=True)
class Login:
    username: str
    password: str = field(repr=False)
    client_id: str = field(repr=False)


def split_url(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme in PORTS and parts.hostname and parts.username is None:
            return parts.hostname, parts.port or PORTS[parts.scheme]
    except ValueError:
        pass
    raise ControlError("A broker's address must look like mqtt://host:1883 or mqtts://host:8883.")


def checked_url(url: str) -> str:
    """For pydantic, which wants a ValueError."""
    try:
        split_url(url)
    except ControlError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return url


def uses_tls(url: str) -> bool:
    return urlsplit(url).scheme == "mqtts"


def dump_broker_file(urls: Sequence[str], ca_certificate: str | None = None) -> str:
    stored = {"urls": list(urls), "ca_certificate": ca_certificate}
    return json.dumps({"format_version": BROKER_FILE_VERSION, **stored})


def read_broker_ca(path: Path) -> str | None:
    """The CA that the server last named for its broker."""
    try:
        certificate = json.loads(path.read_bytes())["ca_certificate"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return certificate if isinstance(certificate, str) else None


def read_broker_file(path: Path) -> list[str]:
    """Where the server last said that its broker listens; nowhere, if it has not said."""
    try:
        stored = json.loads(path.read_bytes())
        known = stored["format_version"] == BROKER_FILE_VERSION
        return [str(url) for url in stored["urls"]] if known else []
    except (OSError, ValueError, KeyError, TypeError):
        return []
