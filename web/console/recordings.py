"""The page of the player's recordings."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from control.voice import player, summary
from web.accounts.models import User
from web.console.library import short_name
from web.pages.forms import Form, button, handle
from web.pages.frame import page
from web.pages.words import later, t


class RecordingForm(Form):
    do, submit = "recording", later("Add the recording")
    name = short_name()
    file = forms.FileField(label=later("Sound file"), help_text="WAV, FLAC, MP3, Ogg")
    emergency = forms.BooleanField(
        label=later("Emergency content, which may play over an alarm"), required=False
    )


@page()
def recordings(request: HttpRequest, user: User) -> HttpResponse:
    actor, may = user.username, user.may_edit_messages

    def upload(given: dict[str, Any]) -> None:
        from control.library.sound_files import MAX_FILE_BYTES
        from control.voice.recordings import add

        data, origin = given["file"].read(MAX_FILE_BYTES + 1), given["file"].name
        add(given["name"], data, emergency=given["emergency"], origin=origin, actor=actor)

    def remove(name: str) -> str:
        player.remove_recording(name, actor=actor)
        return t("Removed.")

    button(request, "remove", remove, may)
    context = {
        "form": handle(request, RecordingForm, upload, may),
        "recordings": player.recordings(),
        "player": summary.of_player(user.scope()),
    }
    return render(request, "console/recordings.html", context)
