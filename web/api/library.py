"""Signals and messages: anyone may list and hear them."""

import io
from typing import Any

from django.http import HttpRequest, HttpResponse
from ninja import File, Form, Query, Router, Schema, Status, UploadedFile
from ninja.errors import HttpError
from ninja.pagination import paginate
from pydantic import Field

from control import ControlError
from control.library import store, summary
from control.library.models import Message
from web.api.auth import editor_name
from web.api.pages import Pages
from web.api.schemas import answers_with

# The views import the audio code when they run, so that the server starts without it.
router = Router(tags=["library"])

MAX_LISTEN_S = 180


class SignalOut(Schema):
    name: str
    title: str
    meaning: str
    priority: str
    default_s: int
    preset: str
    source: str
    offered: bool = Field(description="Whether the console shows it")


class MessageOut(Schema):
    name: str
    seconds: float
    text: str
    code: str = Field(description="Data that follows the speech, as ggwave's tones")
    sha256: str
    voices: dict[str, str] = Field(description="By language, if it was typed")
    warnings: list[str]


class MessageIn(Schema):
    name: str
    texts: dict[str, str] = Field(description="By language, uk or en; spoken in this order")
    code: str = Field("", description="Up to 32 bytes, to follow the speech as tones")


class Listening(Schema):
    seconds: float | None = Field(None, gt=0, le=MAX_LISTEN_S)
    message: str | None = None


@router.get("/signals", response=list[SignalOut])
@paginate(Pages)
def list_signals(request: HttpRequest) -> list[dict[str, Any]]:
    """Those that the console shows come first."""
    return summary.signals()


@router.get("/signals/{name}/audio", openapi_extra=answers_with("audio/wav"))
def hear_signal(request: HttpRequest, name: str, query: Query[Listening]) -> HttpResponse:
    """As a loudspeaker plays it, alternating with `message` if one is named."""
    from control.library.preview import preview

    try:
        signal = store.find_signal(name)
    except ControlError as error:
        raise HttpError(404, str(error)) from None
    programme, default_s = preview(signal, None if query.message is None else _find(query.message))
    stream = io.BytesIO()
    programme.write_wav(query.seconds or min(default_s, MAX_LISTEN_S), stream)
    return HttpResponse(stream.getvalue(), content_type="audio/wav")


@router.get("/messages", response=list[MessageOut])
@paginate(Pages)
def list_messages(request: HttpRequest) -> list[dict[str, Any]]:
    return [summary.message(message) for message in store.messages()]


@router.post("/messages", response={201: MessageOut})
def speak_message(request: HttpRequest, body: MessageIn) -> Status[dict[str, Any]]:
    """Make a message from text. It replaces one of the same name."""
    from control.library import messages

    message = messages.speak(body.name, body.texts, code=body.code, actor=editor_name(request))
    return Status(201, summary.message(message))


@router.post("/messages/{name}/audio", response={201: MessageOut})
def upload_message(
    request: HttpRequest,
    name: str,
    file: File[UploadedFile],
    text: Form[str] = "",
    code: Form[str] = "",
) -> Status[dict[str, Any]]:
    """Make a message from a sound file. It replaces one of the same name."""
    from control.library import messages, sound_files

    actor = editor_name(request)
    data = file.read(sound_files.MAX_FILE_BYTES + 1)
    origin = file.name or "The file"
    message = messages.add(name, data, origin=origin, text=text, code=code, actor=actor)
    return Status(201, summary.message(message))


@router.get("/messages/{name}/audio", openapi_extra=answers_with("audio/ogg"))
def hear_message(request: HttpRequest, name: str) -> HttpResponse:
    """The file that units hold."""
    return HttpResponse(store.read_file(_find(name).sha256), content_type="audio/ogg")


@router.delete("/messages/{name}", response={204: None})
def remove_message(request: HttpRequest, name: str) -> Status[None]:
    """An activation that is playing it goes on."""
    from control.library import messages

    actor = editor_name(request)
    messages.remove(_find(name).name, actor=actor)
    return Status(204, None)


def _find(name: str) -> Message:
    try:
        return store.find_message(name)
    except store.UnknownMessage as error:
        raise HttpError(404, str(error)) from None
