"""The API: its parts, and how errors become answers."""

from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponse
from ninja import NinjaAPI
from ninja.errors import HttpError
from ninja.openapi.docs import ABS_TPL_PATH, Swagger
from ninja.openapi.schema import OpenAPISchema

from control import ControlError
from control.dispatch.activations import Conflict, NotStored, UnknownActivation
from control.dispatch.routine import Unavailable
from control.dispatch.scope import OutOfScope
from control.feeds.pushes import TooLarge, TooOften, Unauthorised
from control.logbook.pdf import Busy
from control.voice.player import UnknownRecording
from control.voice.sites import UnknownSite
from web.api import alarms, dispatch, feeds, fleet, library, logbook, notify, people, upkeep, voice
from web.api.auth import BearerToken, ConsoleSession
from web.logbook import UnknownEntry
from web.pages.sentences import sentence

DETAIL = {"type": ["string", "array"], "description": "The cause, or the fields at fault."}
REFUSAL = {"type": "object", "properties": {"detail": DETAIL}, "required": ["detail"]}
REFUSALS = {
    "4XX": {
        "description": "Refused, and nothing was changed.",
        "content": {"application/json": {"schema": REFUSAL}},
    },
    "5XX": {"description": "The server or its database failed. Repeat it, with the same key."},
}


class LocalSwagger(Swagger):
    """Unless it is an installed app, ninja would load this page's scripts from a CDN."""

    template_cdn = str(ABS_TPL_PATH / "swagger.html")


class Api(NinjaAPI):
    def get_openapi_schema(self, **options: Any) -> OpenAPISchema:
        """With the refusals, which are alike on every route."""
        schema = super().get_openapi_schema(**options)
        for methods in schema["paths"].values():
            for operation in methods.values():
                operation["responses"] = operation["responses"] | REFUSALS
        return schema


api = Api(
    title="Uvaha",
    version="1",
    auth=[BearerToken(), ConsoleSession()],
    docs=LocalSwagger({"validatorUrl": None}),
)

for part in (dispatch, voice, feeds, fleet, alarms, people, upkeep, logbook, notify, library):
    api.add_router("", part.router)

STATUS_CODES = {
    OutOfScope: 403,
    UnknownActivation: 404,
    Conflict: 409,
    Unavailable: 409,
    UnknownSite: 404,
    UnknownRecording: 404,
    NotStored: 503,
    UnknownEntry: 404,
    Busy: 429,
    Unauthorised: 401,
    TooLarge: 413,
    TooOften: 429,
}


@api.exception_handler(ControlError)
def refuse(request: HttpRequest, error: ControlError) -> HttpResponse:
    status = STATUS_CODES.get(type(error), 422)
    return api.create_response(request, {"detail": sentence(error)}, status=status)


@api.exception_handler(HttpError)
def refuse_request(request: HttpRequest, error: HttpError) -> HttpResponse:
    return api.create_response(request, {"detail": sentence(error)}, status=error.status_code)


@api.exception_handler(RequestDataTooBig)
def refuse_size(request: HttpRequest, error: RequestDataTooBig) -> HttpResponse:
    return api.create_response(request, {"detail": "The request is too large."}, status=413)
