"""A study's goal and criteria. A field `a__b` is the key `b` in the study file's table `a`."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from web.accounts.models import User
from web.pages.forms import Form, button, handle
from web.pages.frame import Done, page
from web.pages.words import later, t
from web.planner import desk, jobs
from web.planner.folders import Row
from web.planner.models import Study, find_study
from web.planner.studies import frame, title_field

GOALS = {
    "coverage": later("Cover a share of the people, in %, at least cost"),
    "budget": later("Cover most people for a budget"),
    "count": later("Cover most people with a number of sirens"),
}
WEATHERS = {
    "adverse": later("Adverse: against the wind"),
    "calm": later("Calm"),
    "downwind": later("Downwind: the loudest"),
}
LISTENERS = {"outdoors": later("Outdoors"), "indoors": later("Indoors")}
PERIODS = {"day": later("By day"), "night": later("By night")}
SECTIONS = {
    "kind": later("Goal"),
    "criteria__min_db": later("A place is covered when one siren gives"),
    "population__total": later("Where the files are silent"),
    "radio": later("Radio"),
    "name": later("The study"),
}


def figure(label: Any, low: float, high: float, usual: float | None, advice: Any = "") -> Any:
    limits: Row = {"min_value": low, "max_value": high, "required": usual is not None}
    return forms.FloatField(label=label, initial=usual, help_text=advice, **limits)


def whole(label: Any, low: int, high: int, usual: int, advice: Any = "") -> Any:
    limits: Row = {"min_value": low, "max_value": high}
    return forms.IntegerField(label=label, initial=usual, help_text=advice, **limits)


class Criteria(Form):
    do = "criteria"
    kind = forms.ChoiceField(
        label=later("What to aim for"), choices=GOALS, widget=forms.RadioSelect
    )
    value = figure(later("Share, budget or number"), 0.01, 1e12, 95)
    goal__redundancy = whole(later("Sirens that each person must hear"), 1, 4, 1)
    goal__seconds = figure(later("Search for at most, s"), 1, 86_400, 120)

    criteria__min_db = figure(later("At least, dBA"), 0, 140, 65)
    criteria__margin_db = figure(later("And above the noise by, dB"), 0, 60, 15)
    criteria__max_db = figure(later("Flag it above, dBA"), 60, 180, 118)
    weather = forms.ChoiceField(label=later("Weather"), choices=WEATHERS, initial="adverse")
    criteria__period = forms.ChoiceField(label=later("Time of day"), choices=PERIODS, initial="day")
    criteria__listeners = forms.ChoiceField(
        label=later("Listeners"), choices=LISTENERS, initial="outdoors"
    )
    criteria__indoor_loss_db = figure(
        later("Walls take, dB"), 0, 60, None, later("Needed for listeners indoors.")
    )

    population__total = figure(later("People in the area"), 1, 1e10, None)
    noise__default_db = figure(
        later("Ambient noise, dBA"), 0, 140, 55, later("It decides much. Measure it if you can.")
    )
    buildings__default_height_m = figure(later("Height of a building, m"), 0.1, 1000, 9)
    sirens__upgrade = forms.BooleanField(
        label=later("Installed sirens may get a louder model"), required=False, initial=True
    )

    radio = forms.BooleanField(label=later("Plan LoRa gateways too"), required=False)
    radio__sf = whole(
        later("Spreading factor"), 7, 12, 9, later("Higher is slower, and goes further.")
    )
    radio__redundancy = whole(later("Gateways that each siren must reach"), 1, 2, 1)

    name = title_field(later("Name of the place"))
    cell_m = figure(later("Cell, m"), 0.5, 500, 10, later("Smaller shows more, and takes longer."))
    range_m = figure(later("No siren counts beyond, m"), 1, 20_000, 3000)

    def __init__(self, *data: Any, settings: Row, commissioned: bool) -> None:
        goal = settings.get("goal", {})
        kind = next((kind for kind in GOALS if kind in goal), "coverage")
        value = goal.get(kind, 0.95) * (100 if kind == "coverage" else 1)
        initial = {k: v for k in self.base_fields if (v := _get(settings, k)) is not None}
        initial |= {"kind": kind, "value": round(value, 6), "radio": "radio" in settings}
        super().__init__(*data, initial={k: plain(v) for k, v in initial.items()})
        if commissioned:
            self.fields["name"].disabled = True
            self.fields["name"].help_text = t("The network knows its sirens by this name.")
        if settings.get("population", {}).get("path"):
            del self.fields["population__total"]
        if not settings.get("sirens", {}).get("path"):
            del self.fields["sirens__upgrade"]

    def clean_value(self) -> float:
        kind, value = self.cleaned_data.get("kind"), self.cleaned_data["value"]
        if kind == "coverage" and not 1 < value <= 100:
            raise forms.ValidationError(t("Give a share in per cent, such as 95."))
        if kind == "count" and value % 1:
            raise forms.ValidationError(t("Give a whole number of sirens."))
        return float(value / 100 if kind == "coverage" else value)

    def sections(self) -> list[tuple[Any, list[Any]]]:
        sections: list[tuple[Any, list[Any]]] = []
        for name in self.base_fields:
            sections += [(SECTIONS[name], [])] if name in SECTIONS else []
            sections[-1][1].extend([self[name]] if name in self.fields else [])
        return sections


@page("may_plan")
def criteria(request: HttpRequest, user: User, number: int) -> HttpResponse:
    study = find_study(user, number)

    def save(given: Row) -> None:
        with study.folder.editing() as settings:
            _apply(settings, dict(given))
            desk.call("layers.validate", study.folder, settings)
        Study.objects.filter(pk=number).update(name=given["name"])
        raise Done(reverse("models", args=[number]))

    def remove(_: str) -> None:
        folders = [job.folder for job in study.jobs.all()] + [p.folder for p in study.plans.all()]
        jobs.remove_folder(study.folder)
        study.delete()  # the runner then ends its job
        for folder in folders:
            jobs.remove_folder(folder)
        raise Done(reverse("studies"))

    button(request, "remove", remove)
    facts: Row = {"settings": study.folder.read(), "commissioned": study.commissioned}
    form = handle(request, Criteria, save, **facts)
    return render(request, "planner/criteria.html", frame(request, study) | {"form": form})


def plain(value: Any) -> Any:
    """15, and not 15.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _get(settings: Row, field: str) -> Any:
    table, _, key = field.rpartition("__")
    return (settings.get(table, {}) if table else settings).get(key)


def _apply(settings: Row, given: Row) -> None:
    kind, value, radio = (given.pop(key) for key in ("kind", "value", "radio"))
    given |= {f"goal__{each}": value if each == kind else None for each in GOALS}
    for field, new in given.items():
        table, _, key = field.rpartition("__")
        target = settings.setdefault(table, {}) if table else settings
        # A usual value stays unsaid, so that the report goes on listing it as assumed.
        usual = field in Criteria.base_fields and new == Criteria.base_fields[field].initial
        if new is None or new == "" or (usual and key not in target):
            target.pop(key, None)
        else:
            target[key] = plain(new)
    if not radio:
        del settings["radio"]
    if given["criteria__period"] == "night":
        settings.setdefault("night_noise", {})
