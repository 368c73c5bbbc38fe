"""Sites' staged alarms, the microphone and the player."""

from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponse
from ninja import File, Form, Router, Schema, Status, UploadedFile
from ninja.pagination import paginate
from pydantic import Field

from control.dispatch.models import Activation
from control.dispatch.summary import summarise
from control.feeds.sensors import trip_simulated
from control.voice import player, staging, summary
from control.voice.models import Recording
from control.voice.sites import find_site
from control.voice.stages import COMMANDS, Stage
from web.api.auth import dispatcher_name, editor_name, scope_of, speaker_name
from web.api.pages import Pages
from web.api.schemas import ActivationOut, AreaIn, Body, answers_with
from web.pages.sentences import sentence

# The views import the audio code when they run, so that the server starts without it.
router = Router(tags=["Voice"])

MU_LAW = {"audio/basic": {"schema": {"type": "string", "format": "binary"}}}


class ZoneOut(Schema):
    code: str
    name: str
    stage: Stage
    since: datetime | None
    tripped: list[str] = Field(description="Its detectors and call points in this alarm.")
    confirms_at: datetime | None = Field(description="When a timer makes its stage `confirmed`.")
    overridden_by: str | None = Field(description="The signal that is heard over its stage.")
    activation: int | None


class SiteOut(Schema):
    code: str
    name: str
    alarmed: bool
    held: bool = Field(description="Its timers wait for the microphone or the player.")
    zones: list[ZoneOut]


class ActionIn(Body):
    action: str = Field(description=", ".join(f"`{each}`" for each in COMMANDS))
    zones: list[str] = Field([], max_length=1000, description="Codes; else all that it concerns.")


class KeyIn(AreaIn):
    routine: bool = Field(False, description="Any emergency cuts it, and it spares batteries.")


class KeyedOut(Schema):
    id: int = Field(description="Of its activation.")
    ends_at: datetime
    warnings: list[str]


class MicrophoneIn(Body):
    works: bool


class PlayIn(AreaIn):
    recording: str


class RecordingOut(Schema):
    name: str
    emergency: bool
    seconds: float
    gain_db: float


class PlayerOut(Schema):
    level_db: float = Field(description="Relative to the rated input.")
    cut_off_by: list[str] = Field(description="Those whose emergency stop holds.")


def _keyed(activation: Activation) -> dict[str, Any]:
    warnings = list(map(sentence, activation.warnings))
    return {"id": activation.pk, "ends_at": activation.ends_at, "warnings": warnings}


@router.get("/sites", response=list[SiteOut])
@paginate(Pages)
def list_sites(request: HttpRequest) -> list[dict[str, Any]]:
    """Those in alarm first."""
    return summary.sites(scope_of(request))


@router.post("/sites/{path:code}/actions", response=SiteOut)
def act_at_site(request: HttpRequest, code: str, body: ActionIn) -> dict[str, Any]:
    """Live, at once, and in your own zones."""
    scope = scope_of(request)
    staging.command(code, body.action, body.zones, actor=dispatcher_name(request), scope=scope)
    return summary.state(find_site(code), scope)


@router.post("/simulator/detectors/{name}", response=dict[str, str])
def trip_detector(request: HttpRequest, name: str) -> dict[str, str]:
    """Act as that detector, at a site whose units are all simulated."""
    trip_simulated(name, actor=dispatcher_name(request), scope=scope_of(request))
    return {"tripped": name}


@router.post("/microphone", response={201: KeyedOut})
def key_microphone(request: HttpRequest, body: KeyIn) -> Status[dict[str, Any]]:
    """Open the channel. It closes after 3 s with no sound sent, or 10 s with nothing said."""
    from control.voice import microphone

    who: dict[str, Any] = {"actor": dispatcher_name(request), "scope": scope_of(request)}
    return Status(201, _keyed(microphone.key(body.area(), emergency=not body.routine, **who)))


@router.post("/microphone/check", response=MicrophoneIn)
def check_microphone(request: HttpRequest, body: MicrophoneIn) -> MicrophoneIn:
    """Raise or clear the fault of your console's microphone."""
    from control.voice import microphone

    microphone.report(works=body.works, actor=dispatcher_name(request))
    return body


@router.post(
    "/microphone/{int:id}/sound",
    response={204: None},
    openapi_extra={"requestBody": {"content": MU_LAW, "required": True}},
)
def send_sound(request: HttpRequest, id: int, offset: int) -> Status[None]:
    """Up to a second of G.711 µ-law at 16,000 samples a second, from sample `offset` on.

    409 means that the channel is closed, and says why.
    """
    from control.voice import microphone

    actor = speaker_name(request, id)
    microphone.speak(id, offset, request.read(microphone.MAX_BYTES + 1), actor=actor)
    return Status(204, None)


@router.post("/microphone/{int:id}/release", response=KeyedOut)
def release_microphone(request: HttpRequest, id: int) -> dict[str, Any]:
    """Wait half a second after the last sound, which units are still playing."""
    from control.voice import microphone

    return _keyed(microphone.release(id, actor=speaker_name(request, id)))


@router.get("/recordings", response=list[RecordingOut])
@paginate(Pages)
def list_recordings(request: HttpRequest) -> list[dict[str, Any]]:
    return list(map(summary.recording, player.recordings()))


@router.post("/recordings/{name}/audio", response={201: RecordingOut})
def upload_recording(
    request: HttpRequest, name: str, file: File[UploadedFile], emergency: Form[bool] = False
) -> Status[dict[str, Any]]:
    """It replaces one of the same name."""
    from control.library.sound_files import MAX_FILE_BYTES
    from control.voice.recordings import add

    actor, origin = editor_name(request), file.name or "The file"
    data = file.read(MAX_FILE_BYTES + 1)
    added = add(name, data, emergency=emergency, origin=origin, actor=actor)
    return Status(201, summary.recording(added))


@router.get("/recordings/{name}/audio", openapi_extra=answers_with("audio/flac"))
def hear_recording(request: HttpRequest, name: str) -> HttpResponse:
    """As FLAC, at the rated input."""
    found: Recording = player.find_recording(name)
    return HttpResponse(bytes(found.data), content_type="audio/flac")


@router.delete("/recordings/{name}", response={204: None})
def remove_recording(request: HttpRequest, name: str) -> Status[None]:
    player.remove_recording(name, actor=editor_name(request))
    return Status(204, None)


@router.get("/player", response=PlayerOut)
def get_player(request: HttpRequest) -> dict[str, Any]:
    return summary.of_player(scope_of(request))


@router.post("/player/play", response={201: ActivationOut})
def play(request: HttpRequest, body: PlayIn) -> Status[dict[str, Any]]:
    """Once. 409 while the channel is in use there, or the player is cut off."""
    scope = scope_of(request)
    playing = player.play(body.recording, body.area(), actor=dispatcher_name(request), scope=scope)
    return Status(201, summarise([playing], scope)[0])


@router.post("/player/cut-off", response=PlayerOut)
def cut_player_off(request: HttpRequest) -> dict[str, Any]:
    """The emergency stop, for your regions. It holds until it is released."""
    player.cut_off(actor=dispatcher_name(request), scope=scope_of(request))
    return get_player(request)


@router.post("/player/release", response=PlayerOut)
def release_player(request: HttpRequest) -> dict[str, Any]:
    player.release(actor=dispatcher_name(request), scope=scope_of(request))
    return get_player(request)
