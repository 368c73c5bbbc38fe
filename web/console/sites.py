"""The pages on which sites are set up. Their alarms are handled on the console."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from control.feeds.models import Sensor
from control.library import store
from control.voice import sites as kept
from control.voice import summary
from control.voice.models import Site
from web.accounts.models import User
from web.console.words import ROLES, STAGES
from web.pages.forms import Form, Regions, button, handle, offer, region_choices
from web.pages.frame import Done, page
from web.pages.words import later, t

SETTINGS = "confirm_s", "widen_s", "direct"
PARTS = {
    "announcement": later("Message of the detector announcement"),
    "confirmed": later("Message of the confirmed alarm"),
    "false-alarm": later("Message of a false alarm"),
    "earthquake": later("Message of the earthquake warning"),
}


class NewSite(Form):
    do, submit = "site", later("Make it a site")
    region = forms.ChoiceField(
        label=later("Region"), help_text=later("The regions directly below it become its zones.")
    )

    def __init__(self, *data: Any, user: User) -> None:
        super().__init__(*data)
        fit = user.scope().regions().filter(site=None, children__isnull=False)
        codes = set(fit.values_list("code", flat=True))
        choices = [each for each in region_choices(user.scope()) if each[0] in codes]
        offer(self, "region", [("", "—"), *choices])


class SiteForm(Form):
    do, submit = "settings", later("Save the site")
    confirm_s = forms.IntegerField(
        label=later("From a first detector to evacuation, s"),
        min_value=kept.MIN_CONFIRM_S,
        max_value=kept.MAX_CONFIRM_S,
    )
    widen_s = forms.IntegerField(
        label=later("From then to all zones, s"),
        required=False,
        min_value=0,
        max_value=kept.MAX_WIDEN_S,
        help_text=later("Empty if only a person widens it."),
    )
    direct = forms.BooleanField(label=later("A call point skips the announcement"), required=False)

    def __init__(self, *data: Any, site: dict[str, Any]) -> None:
        super().__init__(*data, initial={key: site[key] for key in SETTINGS})
        names = [("", t("The usual one")), *((m.name, m.name) for m in store.messages())]
        for part, label in PARTS.items():
            own = site["messages"][part] != kept.USUAL[part]["name"] and site["messages"][part]
            self.fields[part] = forms.ChoiceField(
                label=label, choices=names, required=False, initial=own or ""
            )


class LinkForm(Form):
    do, submit = "link", later("Save its links")
    zone = forms.ChoiceField(label=later("A detector in the zone"))
    linked = Regions(label=later("is also announced in"), required=False)

    def __init__(self, *data: Any, site: dict[str, Any]) -> None:
        super().__init__(*data)
        for field in self.fields:
            offer(self, field, [(zone["code"], zone["name"]) for zone in site["zones"]])


@page()
def sites(request: HttpRequest, user: User) -> HttpResponse:
    def add(given: dict[str, Any]) -> None:
        site = kept.set_site(given["region"], actor=user.username)
        raise Done(reverse("site", args=[site.pk]))

    scope = user.scope()
    context = {
        "form": handle(request, NewSite, add, user.may_administer, user=user),
        "sites": [
            summary.described(site, scope) | {"number": site.pk}
            for site in summary.within(scope).order_by("region__name")
        ],
    }
    return render(request, "console/sites.html", context)


@page()
def site(request: HttpRequest, user: User, number: int) -> HttpResponse:
    if number >= 1 << 63 or not (found := summary.within(user.scope()).filter(pk=number).first()):
        raise Http404
    row, actor, may = summary.described(found, user.scope()), user.username, user.may_administer

    def change(given: dict[str, Any]) -> None:
        messages = {part: given.pop(part) for part in PARTS}
        kept.set_site(row["code"], actor=actor, messages=messages, **given)

    def link(given: dict[str, Any]) -> None:
        kept.set_site(row["code"], actor=actor, links={given["zone"]: given["linked"]})

    def remove(_: str) -> None:
        kept.remove_site(row["code"], actor=actor)
        raise Done(reverse("sites"))

    button(request, "remove", remove, may)
    context = {
        "site": row,
        "zones": _zones(found, row["zones"]),
        "form": handle(request, SiteForm, change, may, site=row),
        "link": handle(request, LinkForm, link, may, site=row),
    }
    return render(request, "console/site.html", context)


def _zones(site: Site, zones: list[dict[str, Any]]) -> list[dict[str, Any]]:
    names = {zone["code"]: zone["name"] for zone in zones}
    sensors = Sensor.objects.exclude(role="").order_by("source__name")
    inputs = list(sensors.values_list("regions__code", "source__name", "role"))
    return [
        zone
        | {"stage": STAGES[zone["stage"]]}
        | {"linked": [names[code] for code in zone["linked"] if code in names]}
        | {
            "inputs": [
                f"{name} ({ROLES[role]})"
                for code, name, role in inputs
                if code in (zone["code"], site.region.code)
            ]
        }
        for zone in zones
    ]
