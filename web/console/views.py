import asyncio
import json
import time
from collections.abc import AsyncIterator
from typing import Any

from asgiref.sync import sync_to_async
from django.core.serializers.json import DjangoJSONEncoder
from django.db import DatabaseError
from django.http import (
    Http404,
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    JsonResponse,
    StreamingHttpResponse,
)
from django.shortcuts import render
from django.utils import translation
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET, require_safe

from control.dispatch.scope import Scope
from control.fleet import backdrops
from control.fleet.models import revision
from control.health.models import dispatch_is_ready
from control.protocol import MAX_ORDER_S
from web.accounts.models import User
from web.accounts.sessions import signed_in
from web.console import snapshots
from web.pages.frame import page
from web.pages.resting import rested
from web.pages.words import language

REFRESH_S = 0.5
PEOPLE_REFRESH_S = 2
# The browser then reconnects, perhaps to a less busy server.
STREAM_S = 300


@require_safe
@page()
def console(request: HttpRequest, user: User) -> HttpResponse:
    context = {"max_seconds": MAX_ORDER_S, "troubles": snapshots.troubles()}
    return render(request, "console/console.html", context)


@require_safe
@page()
def backdrop(request: HttpRequest, user: User, name: str) -> HttpResponse:
    if not (path := backdrops.folder() / f"{name}.png").is_file():
        raise Http404
    return HttpResponse(path.read_bytes(), content_type="image/png")


@require_GET
async def events(request: HttpRequest) -> HttpResponseBase:
    if not (user := await sync_to_async(signed_in)(request)):
        return HttpResponse(status=401)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    stream = _stream(request, user, language())
    return StreamingHttpResponse(stream, content_type="text/event-stream", headers=headers)


@require_safe
@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """200 only when the site, the database, the worker and the broker all work."""
    try:
        ready = dispatch_is_ready()
    except DatabaseError:
        ready = False
    return JsonResponse({"ready": ready}, status=200 if ready else 503)


async def _stream(request: HttpRequest, user: User, code: str) -> AsyncIterator[str]:
    translation.activate(code)  # the request's own has been put back by now
    yield "retry: 1000\n\n"
    layout_revision = choices_revision = last_state = None
    last_units: dict[int, Any] = {}
    close_at, people_at = time.monotonic() + STREAM_S, 0.0
    while (started := time.monotonic()) < close_at:
        if (current := await sync_to_async(revision)()) != layout_revision:
            layout_revision = current
            scope, last_units = await sync_to_async(user.scope)(), {}
            yield _event("layout", await sync_to_async(snapshots.layout)(scope))
        if (current := await sync_to_async(snapshots.choices_revision)()) != choices_revision:
            choices_revision = current
            yield _event("choices", await sync_to_async(snapshots.choices)(scope))
        state = await sync_to_async(rested)(snapshots.state, scope, most_s=1, urgent=True)
        units = await sync_to_async(rested)(snapshots.units, scope, most_s=2)
        rows = () if units is last_units else units.items()
        changed = [row for pk, row in rows if row != last_units.get(pk)]
        busy_s = time.monotonic() - started
        yield _event("tick", None)  # the page takes a gap in these for a lost server
        if changed or state != last_state:
            yield _event("state", state | {"units": changed})
        last_state, last_units = state, units
        if (counted := time.monotonic()) >= people_at:
            if await sync_to_async(_scope_now)(request) != scope:
                return
            yield _event("people", await sync_to_async(rested)(snapshots.people, scope))
            yield _event("gateways", await sync_to_async(snapshots.gateways)(scope))
            people_at = counted + max(PEOPLE_REFRESH_S, 10 * (time.monotonic() - counted))
        # A large fleet is refreshed less often, so that watching never crowds out a request.
        await asyncio.sleep(min(max(REFRESH_S, 4 * busy_s), 2))


def _scope_now(request: HttpRequest) -> Scope | None:
    """A stream must not outlive its reader's right to it."""
    return user.scope() if (user := signed_in(request)) else None


def _event(name: str, data: object) -> str:
    return f"event: {name}\ndata: {json.dumps(data, cls=DjangoJSONEncoder)}\n\n"
