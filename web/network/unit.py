"""One siren's page: its health, a silent test, its records and its enrolment."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from control.dispatch import activations
from control.dispatch.areas import Area
from control.dispatch.models import Cause, Delivery, present_state
from control.dispatch.requests import Request
from control.fleet.enrolment import enrolment_text
from control.fleet.keys import load_keys
from control.fleet.models import RELAYS
from control.fleet.rotation import replace_secret
from control.health import summary
from control.health.overview import units_with_health
from control.logbook.models import record
from control.upkeep import inspections, records
from control.upkeep.forms import AsInstalled, Inspected, filled
from web import logbook
from web.accounts.models import User
from web.console.entries import MODES, shown
from web.network.sirens import condition
from web.network.trends import trends
from web.pages.forms import Form, button, day_field, handle
from web.pages.frame import Done, page, require
from web.pages.words import later, t
from web.planner import desk

SILENT_TEST_S, MOST_LISTED = 15, 10
PERIODS = {1: later("Day"), 7: later("Week"), 30: later("Month"), 365: later("Year")}
LINKS = {"mqtt": "MQTT", "lora": "LoRa", "tasmota": "Tasmota", "shelly": "Shelly"}
STATES = {
    "failed": later("failed"),
    "unknown": later("unknown"),
    "sent": later("sent"),
    "received": later("received"),
    "sounded": later("sounded"),
}


def amount(label: Any) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=0)


def text(label: Any) -> forms.CharField:
    widget = forms.Textarea({"rows": 2})
    return forms.CharField(label=label, required=False, max_length=1000, widget=widget)


class Inspection(Form):
    do, submit = "inspection", later("Record the inspection")
    date = day_field(later("Date"), initial=timezone.localdate)
    result = forms.ChoiceField(
        label=later("Result"),
        choices=[("", "—"), ("pass", later("Passed")), ("fail", later("Failed"))],
    )
    signal_db = amount(later("Signal measured, dBA"))
    noise_db = amount(later("Noise, dBA"))
    heard = forms.NullBooleanField(label=later("Clearly heard by ear"))
    place = forms.CharField(label=later("Where you listened"), required=False, max_length=1000)
    notes = text(later("Notes"))


class Installation(Form):
    do, submit = "installed", later("Save the record")
    location = text(later("Address, and how to get in"))
    equipment = text(later("Equipment, and where each item is"))
    settings = text(later("Settings"))
    load_w = amount(later("Load, W"))
    load_ohm = amount(later("Load, Ω"))
    level_db = amount(later("Level, dBA"))
    level_at_m = amount(later("At a distance of, m"))
    noise_db = amount(later("Noise, dBA"))
    sti = amount(later("Intelligibility, STI"))
    battery_ah = amount(later("Battery, Ah"))
    battery_fitted = day_field(later("Battery fitted on"), required=False)
    notes = text(later("Notes"))


@page()
def siren(request: HttpRequest, user: User, number: int) -> HttpResponse:
    scope = user.scope()
    unit = get_object_or_404(units_with_health().filter(scope.holds()), pk=number)
    who: dict[str, Any] = {"actor": user.username, "scope": scope}

    def test(_: str) -> None:
        activations.submit(Request(Area(units=[unit.name]), "silent", seconds=SILENT_TEST_S), **who)
        raise Done(f"{request.path}#orders")

    def inspect(given: dict[str, Any]) -> None:
        inspections.add_inspection(filled(Inspected, given | {"unit": unit.name}), **who)

    def install(given: dict[str, Any]) -> None:
        records.update_record(filled(AsInstalled, given | {"unit": unit.name}), **who)

    def new_secret(which: str) -> str:
        replace_secret(unit, revoke=which == "revoke", actor=user.username)
        return t("Its old file no longer works.")

    def retire(_: str) -> None:
        desk.call("fleet.retire", unit.name, user.username)
        raise Done(reverse("sirens"))

    button(request, "retire", retire, user.may_enrol)
    if request.POST.get("do") == "file":
        require(user.may_enrol)
        return _enrolment_file(unit, user.username)
    button(request, "test", test, user.may_maintain)
    button(request, "secret", new_secret, user.may_enrol)
    row = records.records(unit.name, scope).first()
    installed, health = records.described(row) if row else {}, summary.of_unit(unit)
    days = next((days for days in PERIODS if str(days) == request.GET.get("days")), 7)
    entries = logbook.Selection(unit=unit.name).entries(scope).order_by("-pk")
    visits = inspections.inspections(unit.name, scope)[:MOST_LISTED]
    context = {
        "unit": unit,
        "regions": unit.regions.values_list("name", flat=True),
        "health": health,
        "condition": condition(unit, bool(health["faults"])),
        "links": [(LINKS[link], up) for link, up in health["links"].items()],
        "trends": trends(unit, days),
        "periods": [(length, title, length == days) for length, title in PERIODS.items()],
        "orders": _orders(unit),
        "inspection": handle(request, Inspection, inspect, user.may_maintain),
        "inspections": [inspections.described(each) for each in visits],
        "installation": handle(
            request, Installation, install, user.may_maintain, initial=installed
        ),
        "installed": [
            (field.label, installed[key])
            for key, field in Installation.base_fields.items()
            if installed.get(key) is not None
        ],
        "entries": shown(entries[:MOST_LISTED]),
    }
    return render(request, "network/siren.html", context)


def _orders(unit: Any) -> list[dict[str, Any]]:
    latest = Delivery.objects.filter(unit=unit).select_related("activation").order_by("-pk")
    rows: Any = latest.annotate(now=present_state())[:5]
    return [
        {
            "at": row.activation.started_at,
            "mode": MODES[row.activation.mode],
            "state": t("passed") if passed else STATES[row.now],
            "bad": row.now in ("failed", "unknown"),
            "cause": row.cause and Cause(row.cause).label,
        }
        for row in rows
        for passed in [row.activation.mode == "silent" and row.now in ("received", "sounded")]
    ]


def _enrolment_file(unit: Any, actor: str) -> HttpResponse:
    content = enrolment_text(unit, load_keys())
    record("unit-file-taken", actor, unit=unit.name)
    stem = slugify(unit.name, allow_unicode=True) or "unit"
    name = f"{stem}.{'txt' if unit.links in RELAYS else 'toml'}"
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(content, content_type="text/plain; charset=utf-8", headers=headers)
