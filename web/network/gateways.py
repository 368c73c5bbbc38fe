"""The pages of LoRa gateways."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from control.fleet import gateways as kept
from control.fleet.models import Gateway
from control.health.gateways import describe
from control.links.lora.gateways import SECRETS
from web.accounts.models import User
from web.pages.forms import Form, button, handle, paged, warn
from web.pages.frame import Done, page
from web.pages.words import later

WAYS = {
    "udp": "Semtech UDP",
    "forwarder": "ChirpStack MQTT Forwarder",
    "forwarder-json": "ChirpStack MQTT Forwarder (JSON)",
    "chirpstack": "ChirpStack",
    "things-stack": "The Things Stack",
}
BANDS = {band: band.upper() for band in ("eu868", "us915", "as923")}


def words(label: Any, secret: bool = False) -> forms.CharField:
    if not secret:
        return forms.CharField(label=label, required=False)
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    advice = later("Empty keeps the present one.")
    return forms.CharField(label=label, required=False, widget=widget, help_text=advice)


class Eui(Form):
    eui = forms.CharField(label="EUI", max_length=40, help_text=later("16 hexadecimal digits."))


class NewGateway(Eui):
    do, submit = "add", later("Add the gateway")


class Replacement(Eui):
    do, submit = "replace", later("Give it this EUI")


class Settings(Form):
    do, submit = "settings", later("Save")
    name = words(later("Title"))
    lat = forms.FloatField(label=later("Latitude"), required=False)
    lon = forms.FloatField(label=later("Longitude"), required=False)
    via = forms.ChoiceField(label=later("Reached through"), choices=WAYS)
    band = forms.ChoiceField(label=later("Band"), choices=BANDS)
    frequency_mhz = forms.FloatField(label=later("Frequency, MHz"), required=False)
    sf = forms.IntegerField(label=later("Spreading factor"), required=False)
    power_dbm = forms.IntegerField(label=later("Power, dBm"), required=False)
    broker = words(later("Broker's address"))
    username = words(later("Broker's user"))
    password = words(later("Broker's password"), secret=True)
    prefix = words(later("Topic prefix"))  # type: ignore[assignment]  # Django keeps fields apart
    application = words(later("Application"))
    api = words(later("API address"))
    api_key = words(later("API key"), secret=True)
    group = words(later("Multicast group"))
    gateway_id = words(later("Gateway's id on the server"))


@page()
def gateways(request: HttpRequest, user: User) -> HttpResponse:
    def add(given: dict[str, Any]) -> None:
        eui = kept.checked_eui(given["eui"])
        kept.set_gateways([eui], {}, actor=user.username)
        raise Done(reverse("gateway", args=[eui]))

    form, scope = handle(request, NewGateway, add, user.may_administer), user.scope()
    rows = describe(None if scope.roots is None else scope.units())
    rows.sort(key=lambda row: row["up"] is not False)
    return render(request, "network/gateways.html", paged(request, rows) | {"form": form})


@page("may_administer")
def gateway(request: HttpRequest, user: User, eui: str) -> HttpResponse:
    row = next((row for row in describe() if row["eui"] == eui), None)
    if row is None:
        raise Http404
    given = Gateway.objects.filter(pk=eui).values_list("settings", flat=True).first() or {}
    # What was never given stays empty, so that it goes on following the band.
    initial = row | given | {key: row["settings"][key] for key in ("via", "band")}

    def change(values: dict[str, Any]) -> None:
        changed = {k: "" if v is None else v for k, v in values.items() if v or k not in SECRETS}
        warn(request, kept.set_gateways([eui], changed, actor=user.username))

    def replace(values: dict[str, Any]) -> None:
        new = kept.checked_eui(values["eui"])
        kept.replace_gateway(eui, new, actor=user.username)
        raise Done(reverse("gateway", args=[new]))

    def remove(_: str) -> None:
        kept.remove_gateway(eui, actor=user.username)
        raise Done(reverse("gateways"))

    button(request, "remove", remove)
    form = handle(request, Settings, change, initial=initial)
    for key, field in form.fields.items() if form else ():
        field.widget.attrs["placeholder"] = str(row["settings"].get(key, ""))
    context = {"row": row, "form": form, "replacement": handle(request, Replacement, replace)}
    return render(request, "network/gateway.html", context)
