"""Alerts from outside, and our own as CAP."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.cache import get_conditional_response, set_response_etag
from ninja import Router, Schema, Status
from ninja.errors import AuthenticationError
from ninja.pagination import paginate

from control.dispatch.scope import EVERYWHERE, Scope
from control.dispatch.summary import summarise
from control.feeds import proposals, pushes, summary
from control.feeds.cap import publishing
from web.accounts.tokens import Caller
from web.api.auth import BearerToken, ConsoleSession, dispatcher_name, scope_of
from web.api.pages import Pages
from web.api.schemas import ActivationOut, answers_with

router = Router(tags=["Feeds"])


class SourceOut(Schema):
    name: str
    kind: str
    state: str
    faults: list[str]
    cause: str | None
    heard_at: datetime | None
    lag_s: float | None
    value: float | None
    level: str | None


class ProposalOut(Schema):
    id: int
    source: str
    alert: str
    place: str
    severity: str
    scenario: str
    all_clear: bool
    reason: str
    lag_s: float | None
    at: datetime
    units: int


@router.get("/sources", response=list[SourceOut])
@paginate(Pages)
def list_sources(request: HttpRequest) -> list[dict[str, Any]]:
    """The faulty ones first."""
    return summary.sources()


@router.post("/sources/{name}/push", auth=None, response={200: None})
def push(request: HttpRequest, name: str) -> Status[None]:
    """A CAP alert or a sensor's reading, with the source's own token; or a signed webhook.

    200 means that it is stored and judged. A repeat is harmless.
    """
    pushes.take_push(name, request.headers, request.read)
    return Status(200, None)


@router.get("/proposals", response=list[ProposalOut])
@paginate(Pages)
def list_proposals(request: HttpRequest) -> list[dict[str, Any]]:
    """What rules have proposed for your sirens, and nobody has answered."""
    return summary.proposals(scope_of(request))


@router.post("/proposals/{id}/sound", response=ActivationOut)
def sound_proposal(request: HttpRequest, id: int) -> dict[str, Any]:
    """Live, on your own sirens. 409 if it has been answered or withdrawn."""
    scope = scope_of(request)
    decision = proposals.answer(id, sound=True, actor=dispatcher_name(request), scope=scope)
    assert decision.activation
    return summarise([decision.activation], scope)[0]


@router.post("/proposals/{id}/dismiss", response=dict[str, int])
def dismiss_proposal(request: HttpRequest, id: int) -> dict[str, int]:
    scope = scope_of(request)
    return {
        "units": proposals.answer(
            id, sound=False, actor=dispatcher_name(request), scope=scope
        ).sirens
    }


@router.get("/cap", auth=None, openapi_extra=answers_with("application/atom+xml"))
def cap_index(request: HttpRequest) -> HttpResponse:
    """An Atom index of 48 hours' activations. It needs a token unless it is made public."""
    home = request.build_absolute_uri(request.path)
    body = publishing.index(_readers_scope(request), lambda name: f"{home}/{name}".rstrip("/"))
    return _unless_unchanged(request, HttpResponse(body, "application/atom+xml"))


@router.get("/cap/{identifier}", auth=None, openapi_extra=answers_with("application/cap+xml"))
def cap_alert(request: HttpRequest, identifier: str) -> HttpResponse:
    body = publishing.alert(identifier, _readers_scope(request))
    return _unless_unchanged(request, HttpResponse(body, "application/cap+xml"))


def _readers_scope(request: HttpRequest) -> Scope:
    if settings.UVAHA_CAP_PUBLIC:
        return EVERYWHERE
    caller: Caller | None = BearerToken()(request) or ConsoleSession()(request)
    if not caller:
        raise AuthenticationError
    return caller.scope()


def _unless_unchanged(request: HttpRequest, response: HttpResponse) -> HttpResponse:
    set_response_etag(response)
    response["Cache-Control"] = "no-cache"
    return get_conditional_response(request, response["ETag"], response=response) or response
