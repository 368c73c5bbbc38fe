"""Webhooks as Standard Webhooks 1.0.0 has them, with symmetric signatures."""

import asyncio
import base64
import hmac
import ipaddress
import json
import secrets
import ssl
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache

import httpx

from control import ControlError
from control.notify.failure import NotTaken, cause_of
from control.notify.models import MAX_ADDRESS_LENGTH, Notice, Recipient

TIME_LIMIT_S = 15
SECRET_PREFIX = "whsec_"
# These speak of the server, and not of the notice.
OVERLOADED = 429, 502, 503, 504


def new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def check_url(text: str) -> None:
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text)
        whole = len(text) <= MAX_ADDRESS_LENGTH and text.isprintable() and " " not in text
        port_ok = url.port is None or 0 < url.port <= 0xFFFF
        if whole and port_ok and url.scheme in ("http", "https") and url.host:
            return
    raise ControlError(
        f"A webhook's URL is https://HOST/... or http://HOST/..., "
        f"with no spaces and at most {MAX_ADDRESS_LENGTH:,} characters."
    )


def origin(text: str) -> str:
    """The part that may be shown. A login, path or query is often a secret."""
    url = httpx.URL(text)
    return f"{url.scheme}://{url.netloc.decode()}"


def is_loopback(text: str) -> bool:
    host = httpx.URL(text).host
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def signature(secret: str, message_id: str, stamp_s: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{stamp_s}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def send(recipient: Recipient, notice: Notice) -> None:
    body = json.dumps(notice.event, ensure_ascii=False, separators=(",", ":")).encode()
    message_id, stamp_s = f"msg_{notice.key.hex}", int(time.time())
    headers = {
        "content-type": "application/json",
        "user-agent": "Uvaha",
        "webhook-id": message_id,
        "webhook-timestamp": str(stamp_s),
        "webhook-signature": signature(recipient.secret, message_id, stamp_s, body),
    }
    try:
        answer = asyncio.run(_post(recipient.address, headers, body, _trust()))
    except TimeoutError:
        raise NotTaken(f"no answer within {TIME_LIMIT_S} s") from None
    except (httpx.HTTPError, OSError) as error:
        raise NotTaken(cause_of(error)) from None
    if not answer.is_success:
        status = answer.status_code
        hint = "; redirects are not followed" if answer.is_redirect else ""
        raise NotTaken(
            f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip() + hint,
            refused=status not in OVERLOADED,
            gone=status == 410,
            wait_s=_wait_s(answer.headers.get("retry-after", "")),
        )


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()


async def _post(
    url: str, headers: dict[str, str], body: bytes, trust: ssl.SSLContext
) -> httpx.Response:
    # One limit for the whole exchange: httpx's own start again with each byte that drips in.
    # The answer's body is never read, and httpx refuses headers of more than 100 KiB.
    async with (
        httpx.AsyncClient(verify=trust, timeout=None, trust_env=not is_loopback(url)) as client,
        asyncio.timeout(TIME_LIMIT_S),
        client.stream("POST", url, headers=headers, content=body) as answer,
    ):
        return answer


def _wait_s(retry_after: str) -> float:
    """It is a number of seconds, or a date."""
    with suppress(ValueError, OverflowError):
        if retry_after.isdecimal():
            return float(retry_after)
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    return 0
