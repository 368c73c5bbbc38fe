"""The pages of messages, signals and scenarios."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from control import ControlError
from control.dispatch import scenarios as prepared
from control.dispatch.preview import scenario_report
from control.library import store, summary
from control.protocol import MAX_ORDER_S
from web.accounts.models import User
from web.pages.forms import Form, Regions, button, handle, offer, region_choices
from web.pages.frame import Done, page
from web.pages.sentences import sentence
from web.pages.words import later, t

# The views import the audio code when they need it, so that the server starts without it.


def short_name() -> forms.CharField:
    advice = later("Small Latin letters, digits and hyphens, such as gas-leak.")
    return forms.CharField(label=later("Short name"), max_length=32, help_text=advice)


def data_code() -> forms.CharField:
    advice = later("Optional. It follows the speech as tones that a phone can read.")
    return forms.CharField(label=later("Data code"), required=False, help_text=advice)


class Typed(Form):
    do, submit = "speak", later("Make the message")
    name = short_name()
    uk = forms.CharField(
        label=later("Text in Ukrainian"), required=False, widget=forms.Textarea({"rows": 2})
    )
    en = forms.CharField(
        label=later("Text in English"), required=False, widget=forms.Textarea({"rows": 2})
    )
    code = data_code()


class Recorded(Form):
    do, submit = "upload", later("Add the recording")
    name = short_name()
    file = forms.FileField(label=later("Sound file"), help_text="WAV, MP3, Ogg, FLAC")
    text = forms.CharField(
        label=later("What is said"), required=False, widget=forms.Textarea({"rows": 2})
    )
    code = data_code()


class ScenarioForm(Form):
    do, submit = "scenario", later("Save the scenario")
    name = short_name()
    title = forms.CharField(label=later("Title"), max_length=200)
    signal = forms.ChoiceField(label=later("Signal"))
    message = forms.ChoiceField(label=later("Message"), required=False)
    seconds = forms.IntegerField(
        label=later("Length in seconds"),
        required=False,
        min_value=1,
        max_value=MAX_ORDER_S,
        help_text=later("Empty for the signal's own length."),
    )
    regions = Regions(label=later("Regions to offer with it"), required=False)

    def __init__(self, *data: Any, user: User, **options: Any) -> None:
        super().__init__(*data, **options)
        self.fields["name"].disabled = "name" in self.initial
        shown = [s for s in summary.signals() if s["offered"] or s["name"] in self.initial.values()]
        offer(self, "signal", [("", "—"), *((s["name"], sentence(s["title"])) for s in shown)])
        offer(self, "message", [("", t("None")), *((m.name, m.name) for m in store.messages())])
        offer(self, "regions", region_choices(user.scope()))


@page()
def messages(request: HttpRequest, user: User) -> HttpResponse:
    actor, may = user.username, user.may_edit_messages

    def speak(given: dict[str, Any]) -> None:
        from control.library.messages import speak

        texts = {language: given[language] for language in ("uk", "en") if given[language]}
        speak(given["name"], texts, code=given["code"], actor=actor)

    def upload(given: dict[str, Any]) -> None:
        from control.library.messages import add
        from control.library.sound_files import MAX_FILE_BYTES

        data, origin = given["file"].read(MAX_FILE_BYTES + 1), given["file"].name
        add(given["name"], data, origin=origin, text=given["text"], code=given["code"], actor=actor)

    def remove(name: str) -> str:
        from control.library.messages import remove

        remove(name, actor=actor)
        return t("Removed.")

    button(request, "remove", remove, may)
    context = {
        "typed": handle(request, Typed, speak, may),
        "recorded": handle(request, Recorded, upload, may),
        "spoken": [summary.message(message) for message in store.messages()],
        "signals": [signal for signal in summary.signals() if signal["offered"]],
    }
    return render(request, "console/messages.html", context)


@page()
def scenarios(request: HttpRequest, user: User) -> HttpResponse:
    def add(given: dict[str, Any]) -> None:
        if given["name"] in prepared.scenarios():
            raise ControlError(t("That name is taken."))
        _save(given, user)

    titles = {name: signal.title for name, signal in store.usable().items()}
    texts = dict(store.messages().values_list("name", "text"))
    context = {
        "form": handle(request, ScenarioForm, add, user.may_edit_messages, user=user),
        "scenarios": [
            row | {"signal_title": titles.get(row["signal"]), "text": texts.get(row["message"])}
            for row in scenario_report(user.scope())
        ],
    }
    return render(request, "console/scenarios.html", context)


@page("may_edit_messages")
def scenario(request: HttpRequest, user: User, name: str) -> HttpResponse:
    if not (found := prepared.scenarios().get(name)):
        raise Http404
    title = sentence(found.title)

    def change(given: dict[str, Any]) -> None:
        # A shipped title that was only shown in translation stays translatable.
        _save(given | {"title": found.title if given["title"] == title else given["title"]}, user)

    def remove(_: str) -> None:
        prepared.remove_scenario(name, actor=user.username)
        raise Done(reverse("scenarios"))

    button(request, "remove", remove)
    initial = {key: getattr(found, key) or None for key in ScenarioForm.base_fields}
    form = handle(request, ScenarioForm, change, user=user, initial=initial | {"title": title})
    return render(request, "console/scenario.html", {"form": form, "title": title})


def _save(given: dict[str, Any], user: User) -> None:
    given["seconds"] = given["seconds"] or 0
    prepared.set_scenario(**given, actor=user.username)
