"""The pages of sources."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from control import ControlError
from control.feeds import sources as kept
from control.feeds import summary
from control.feeds.logins import ways_in
from control.feeds.models import Source
from control.health.kinds import FaultKind
from web.accounts.models import User
from web.console.words import ROLES
from web.outside.words import KINDS, SEVERITIES
from web.pages.forms import Form, Regions, button, handle, offer, region_choices, warn
from web.pages.frame import Done, page
from web.pages.words import later, t

DEFAULT = later("Empty for the default.")


def whole(label: Any, advice: Any = DEFAULT) -> forms.IntegerField:
    return forms.IntegerField(label=label, required=False, min_value=0, help_text=advice)


def reading(label: Any, advice: Any) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, help_text=advice)


def text(label: Any, advice: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, required=False, help_text=advice, **options)


class SourceForm(Form):
    do, submit = "source", later("Save the source")
    name = forms.CharField(label=later("Short name"), max_length=32, help_text=later("One word."))
    url = text(later("Address to poll"), later("Empty for the usual one, or if alerts are pushed."))
    token = text(
        later("Token to poll with"),
        later("Empty keeps the present one."),
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    poll_s = whole(later("Poll every, s"))
    hosts = text(later("Other hosts of its links"), later("Parted by spaces."))
    webhook_url = text(later("Address for webhooks"), later("Public, and leading to this server."))
    role = forms.ChoiceField(
        label=later("At a site, it is a"),
        required=False,
        choices=[("", "—"), *ROLES.items()],
        help_text=later("It then starts the site's alarm, and needs no rule."),
    )
    field = text(later("Field of the reading"), later("Its path, if it comes in JSON."))
    threshold = reading(later("Red threshold"), later("Empty for a contact."))
    early_threshold = reading(later("Yellow threshold"), later("Optional."))
    delay_s = whole(later("Delay, s"), later("How long the alarm must last."))
    reset_s = whole(later("Reset, s"), later("How long it must be normal to end."))
    lowest = reading(later("Lowest true reading"), later("One beyond it is a fault."))
    highest = reading(later("Highest true reading"), later("One beyond it is a fault."))
    silence_s = whole(later("Silence is a fault after, s"))
    lag_s = whole(later("Lag is a fault after, s"))
    falling = forms.BooleanField(label=later("Low, or open, is the alarm"), required=False)
    private = forms.BooleanField(label=later("Take restricted and private alerts"), required=False)
    regions = Regions(label=later("Regions that its alarm is for"))

    def __init__(self, *data: Any, of: str, user: User, initial: Any = None) -> None:
        super().__init__(*data, initial=initial)
        wanted = {*kept.SETTINGS[of], *([] if initial else ["name"])}
        self.fields = {name: field for name, field in self.fields.items() if name in wanted}
        if "regions" in wanted:
            offer(self, "regions", region_choices(user.scope()))


def _store(request: HttpRequest, user: User, kind: str, name: str, given: dict[str, Any]) -> None:
    settings = {key: value for key, value in given.items() if key != "name"}
    if not settings.get("token"):
        settings.pop("token", None)
    if "hosts" in settings:
        settings["hosts"] = settings["hosts"].replace(",", " ").split()
    warn(
        request, kept.cautions(kept.set_source(name, kind, actor=user.username, settings=settings))
    )


def _rows() -> list[dict[str, Any]]:
    return [
        row
        | {"kind": KINDS[row["kind"]], "level": SEVERITIES.get(row["level"])}
        | {"faults": [FaultKind(kind).label for kind in row["faults"]]}
        | {"is_sensor": row["kind"] == "sensor"}
        for row in summary.sources()
    ]


@page()
def sources(request: HttpRequest, user: User) -> HttpResponse:
    kind = given if (given := request.GET.get("new", "")) in KINDS else ""

    def add(given: dict[str, Any]) -> None:
        if Source.objects.filter(name=given["name"]).exists():
            raise ControlError(t("That name is taken."))
        _store(request, user, kind, given["name"], given)
        raise Done(reverse("source", args=[given["name"]]))

    form = kind and handle(request, SourceForm, add, user.may_administer, of=kind, user=user)
    context = {"sources": _rows(), "form": form, "kinds": KINDS.items(), "kind": KINDS.get(kind)}
    return render(request, "outside/sources.html", context)


@page("may_administer")
def source(request: HttpRequest, user: User, name: str) -> HttpResponse:
    found = get_object_or_404(Source, name=name)

    def renew(_: str) -> str:
        kept.renew_token(name, actor=user.username)
        return t("Its secret is new. Give it to the sender.")

    def remove(_: str) -> None:
        kept.remove_source(name, actor=user.username)
        raise Done(reverse("sources"))

    button(request, "renew", renew)
    button(request, "remove", remove)
    initial = kept.settings_of(found)
    form = handle(
        request,
        SourceForm,
        lambda given: _store(request, user, found.kind, name, given),
        of=found.kind,
        user=user,
        initial=initial | {"token": "", "hosts": " ".join(initial.get("hosts", ()))},
    )
    ways = ways_in(found)
    context = {
        "source": found,
        "kind": KINDS[found.kind],
        "sources": [row for row in _rows() if row["name"] == name],
        "form": form,
        "ways": ways,
        "push_url": ways and request.build_absolute_uri(ways["push_path"]),
    }
    return render(request, "outside/source.html", context)
