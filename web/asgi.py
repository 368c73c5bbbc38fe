"""The site as an ASGI application.

Django writes a request to disk before it looks at it, so its size is judged here.
"""

import io
import json
import os
from typing import Any

from asgiref.sync import sync_to_async
from django.core.asgi import get_asgi_application
from django.core.handlers.asgi import ASGIRequest

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "web.settings")
_django = get_asgi_application()

MAX_REQUEST_BYTES = 1_000_000_000
# Enough for the largest alert that a source may push.
MAX_STRANGERS_BYTES = 10_000_000
TOO_LARGE = "A request holds up to 1 GB, or 10 MB with no sign-in or token."


class _TooLarge(Exception):
    pass


class _Body:
    """Counts what arrives, since a request need not state its length."""

    def __init__(self, scope: Any, receive: Any) -> None:
        self._scope, self._receive = scope, receive
        self._bytes, self._known = 0, False

    async def check(self, size: int) -> None:
        if size > MAX_STRANGERS_BYTES and not self._known:
            self._known = await sync_to_async(_is_from_a_user, thread_sensitive=False)(self._scope)
        if size > (MAX_REQUEST_BYTES if self._known else MAX_STRANGERS_BYTES):
            raise _TooLarge

    async def receive(self) -> Any:
        message = await self._receive()
        self._bytes += len(message.get("body", b""))
        await self.check(self._bytes)
        return message


def _is_from_a_user(scope: Any) -> bool:
    from django.db import Error, connection

    from web.accounts.sessions import signed_in
    from web.api.auth import BearerToken

    request = ASGIRequest(scope, io.BytesIO())
    try:
        return bool(BearerToken()(request) or signed_in(request))
    except Error:
        return False
    finally:
        connection.close()


async def application(scope: Any, receive: Any, send: Any) -> None:
    body, length = _Body(scope, receive), dict(scope["headers"]).get(b"content-length", b"")
    try:
        await body.check(int(length) if length.isdigit() else 0)
        await _django(scope, body.receive, send)
    except _TooLarge:
        headers = [(b"content-type", b"application/json"), (b"connection", b"close")]
        await send({"type": "http.response.start", "status": 413, "headers": headers})
        await send(
            {"type": "http.response.body", "body": json.dumps({"detail": TOO_LARGE}).encode()}
        )
