"""Requests to a source, each bounded in time and size."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass

import httpx

from control import ControlError
from control.feeds.cap.documents import MAX_BYTES
from control.http_client import client_for, retry_after_s, status_of
from control.notify.failure import cause_of

TIME_LIMIT_S = 10
THROTTLED_S, LONGEST_WAIT_S = 60, 900


class Refused(ControlError):
    def __init__(self, cause: str, status: int = 0, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.status, self.wait_s = status, min(wait_s, LONGEST_WAIT_S)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    body: bytes

    def whole(self) -> bytes:
        if self.status != 200:
            raise Refused(f"It answered with HTTP {self.status}, and no alerts.", self.status)
        return self.body

    def conditions(self) -> dict[str, str]:
        """The headers that ask for it again only if it has changed."""
        names = {"etag": "if-none-match", "last-modified": "if-modified-since"}
        given = {ask: self.headers.get(told, "") for told, ask in names.items()}
        return {name: value for name, value in given.items() if value and value.isascii()}


async def request(
    client: httpx.AsyncClient,
    url: str,
    headers: Mapping[str, str],
    method: str = "GET",
    json: object = None,
) -> Reply:
    """A redirect is returned, and never followed."""
    headers = {"accept-encoding": "gzip", **headers}
    try:
        async with (
            asyncio.timeout(TIME_LIMIT_S),
            client.stream(method, url, headers=headers, json=json) as answer,
        ):
            if (status := answer.status_code) >= 400:
                wait_s = retry_after_s(answer) or (THROTTLED_S if status == 429 else 0)
                raise Refused(f"It answered with {status_of(answer)}.", status, wait_s)
            return Reply(status, answer.headers, await _body(answer))
    except TimeoutError:
        raise Refused(f"It gave no whole answer within {TIME_LIMIT_S} s.") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        raise Refused(f"It could not be reached ({cause_of(error)}).") from None


def request_once(
    url: str, headers: Mapping[str, str], method: str = "GET", json: object = None
) -> Reply:
    async def ask() -> Reply:
        async with client_for(url) as client:
            return await request(client, url, headers, method, json)

    return asyncio.run(ask())


async def _body(answer: httpx.Response) -> bytes:
    # Packed twice over, one small piece could unpack to gigabytes before it is counted.
    if "," in answer.headers.get("content-encoding", ""):
        raise Refused("Its answer is compressed more than once.")
    body = bytearray()
    async for piece in answer.aiter_bytes():
        body += piece
        if len(body) > MAX_BYTES:
            raise Refused(f"It is larger than {MAX_BYTES // 1_000_000} MB.")
    return bytes(body)
