"""Each request is answered in its reader's language and time zone."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from asgiref.sync import iscoroutinefunction
from django.http import HttpRequest
from django.utils import timezone, translation
from django.utils.decorators import sync_and_async_middleware

from control import ControlError
from control.upkeep.recurrence import find_zone


@sync_and_async_middleware
def reader_middleware(answer: Callable[[HttpRequest], Any]) -> Callable[[HttpRequest], Any]:
    def synchronous(request: HttpRequest) -> Any:
        with translation.override(_language(request)), timezone.override(_zone(request)):
            return answer(request)

    async def asynchronous(request: HttpRequest) -> Any:
        with translation.override(_language(request)), timezone.override(_zone(request)):
            return await answer(request)

    return asynchronous if iscoroutinefunction(answer) else synchronous


def _language(request: HttpRequest) -> str:
    """A program gets the same words wherever it runs."""
    return "en" if "Authorization" in request.headers else request.LANGUAGE_CODE


def _zone(request: HttpRequest) -> Any:
    """Every page's script notes the browser's zone in this cookie."""
    if name := request.COOKIES.get("zone"):
        with suppress(ControlError):
            return find_zone(unquote(name).replace("Kiev", "Kyiv"))  # browsers keep the old name
    return None
