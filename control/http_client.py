"""What the parts that call other servers share."""

import ipaddress
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx


def is_url(text: str) -> bool:
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text)
        whole = text.isprintable() and " " not in text
        port_ok = url.port is None or 0 < url.port <= 0xFFFF
        return whole and port_ok and url.scheme in ("http", "https") and bool(url.host)
    return False


def origin(text: str) -> str:
    """The part that may be shown. A login, path or query is often a secret."""
    url = httpx.URL(text)
    return f"{url.scheme}://{url.netloc.decode()}"


def is_loopback(text: str) -> bool:
    host = httpx.URL(text).host
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def client_for(url: str) -> httpx.AsyncClient:
    """The caller limits the whole exchange: httpx's own limits start again with each byte."""
    return httpx.AsyncClient(
        headers={"user-agent": "Uvaha"},
        verify=_trust(),
        timeout=None,
        trust_env=not is_loopback(url),
    )


def retry_after_s(answer: httpx.Response) -> float:
    """It is a number of seconds, or a date."""
    given = answer.headers.get("retry-after", "")
    with suppress(ValueError, OverflowError, TypeError):
        if given.isdecimal():
            return float(given)
        return max((parsedate_to_datetime(given) - datetime.now(UTC)).total_seconds(), 0)
    return 0


def status_of(answer: httpx.Response) -> str:
    return f"HTTP {answer.status_code} {httpx.codes.get_reason_phrase(answer.status_code)}".strip()


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()
