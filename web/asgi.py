"""The site as an ASGI application."""

import os
from typing import Any

from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "web.settings")
_django = get_asgi_application()

MAX_REQUEST_BYTES = 1_000_000_000


async def application(scope: Any, receive: Any, send: Any) -> None:
    """Django writes a request to disk before it looks at it, so its size is judged here."""
    length = dict(scope.get("headers", ())).get(b"content-length", b"")
    if length.isdigit() and int(length) > MAX_REQUEST_BYTES:
        await send({"type": "http.response.start", "status": 413, "headers": []})
        await send({"type": "http.response.body", "body": b"A request holds up to 1 GB.\n"})
    else:
        await _django(scope, receive, send)
