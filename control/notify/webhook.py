"""Webhooks as Standard Webhooks 1.0.0 has them, with symmetric signatures."""

import asyncio
import base64
import hmac
import json
import secrets
import time

import httpx

from control import ControlError
from control.http_client import client_for, is_url, retry_after_s, status_of
from control.notify.failure import NotTaken, cause_of
from control.notify.models import MAX_ADDRESS_LENGTH, Notice, Recipient

TIME_LIMIT_S = 15
SECRET_PREFIX = "whsec_"
# These speak of the server, and not of the notice.
OVERLOADED = 429, 502, 503, 504


def new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def check_url(text: str) -> None:
    if len(text) > MAX_ADDRESS_LENGTH or not is_url(text):
        raise ControlError(
            f"A webhook's URL is https://HOST/... or http://HOST/..., "
            f"with no spaces and at most {MAX_ADDRESS_LENGTH:,} characters."
        )


def signature(secret: str, message_id: str, stamp_s: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{stamp_s}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def send(recipient: Recipient, notice: Notice) -> None:
    body = json.dumps(notice.event, ensure_ascii=False, separators=(",", ":")).encode()
    message_id, stamp_s = f"msg_{notice.key.hex}", int(time.time())
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(stamp_s),
        "webhook-signature": signature(recipient.secret, message_id, stamp_s, body),
    }
    try:
        answer = asyncio.run(_post(recipient.address, headers, body))
    except TimeoutError:
        raise NotTaken(f"no answer within {TIME_LIMIT_S} s") from None
    except (httpx.HTTPError, OSError) as error:
        raise NotTaken(cause_of(error)) from None
    if not answer.is_success:
        status = answer.status_code
        hint = "; redirects are not followed" if answer.is_redirect else ""
        raise NotTaken(
            status_of(answer) + hint,
            refused=status not in OVERLOADED,
            gone=status == 410,
            wait_s=retry_after_s(answer),
        )


async def _post(url: str, headers: dict[str, str], body: bytes) -> httpx.Response:
    # The answer's body is never read, and httpx refuses headers of more than 100 KiB.
    async with (
        client_for(url) as client,
        asyncio.timeout(TIME_LIMIT_S),
        client.stream("POST", url, headers=headers, content=body) as answer,
    ):
        return answer
