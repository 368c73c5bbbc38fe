"""The siren models that a study may buy."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from control import ControlError
from web.accounts.models import User
from web.pages.forms import Form, button, handle, warn
from web.pages.frame import page
from web.pages.words import later, t
from web.planner import desk
from web.planner.criteria import figure, plain
from web.planner.folders import Row
from web.planner.models import find_study
from web.planner.studies import frame, title_field

CLASSES = {
    "electronic-small": later("Electronic, small"),
    "electronic-medium": later("Electronic, medium"),
    "electronic-large": later("Electronic, large"),
    "electronic-directional": later("Electronic, directional"),
    "motor": later("Motor"),
    "motor-rotating": later("Motor, rotating"),
}
PATTERNS = {
    "omnidirectional": later("All round"),
    "directional": later("In one direction"),
    "rotating": later("Rotating"),
}
# A key that is given takes the place of these, which say the same in another way.
REPLACES = {
    "level_db": ("power_db", "sensitivity_db", "watts"),
    "frequency_hz": ("octaves_db",),
    "pattern": ("bearing_deg",),
}


class Datasheet(Form):
    submit = later("Save")
    name = title_field(later("Title"))
    level_db = figure(later("Level, dB"), 40, 185, None)
    at_m = figure(later("Rated at a distance of, m"), 0.1, 1000, None)
    weighting = forms.ChoiceField(label=later("Weighting"), choices={"A": "A", "C": "C"})
    frequency_hz = figure(later("Tone, Hz"), 50, 10_000, 500)
    height_m = figure(later("Mast, m"), 0.1, 500, 15)
    cost = figure(later("Cost, installed"), 0.01, 1e12, 1)
    pattern = forms.ChoiceField(label=later("It sounds"), choices=PATTERNS)
    beam_deg = figure(later("Width of a beam, °"), 10, 360, 90)
    voice = forms.BooleanField(label=later("It can speak"), required=False)
    battery = forms.BooleanField(label=later("It has a battery"), required=False)


@page("may_plan")
def models(request: HttpRequest, user: User, number: int) -> HttpResponse:
    study = find_study(user, number)
    found = desk.call("layers.models", study.folder)
    names = [model["name"] for model in found["own"]]

    def store(name: str | None, changes: Row | None) -> None:
        with study.folder.editing() as settings:
            tables = settings.setdefault("model", [])
            old = tables[names.index(name)] if name in names else {}
            gone = {key for given in changes or () for key in REPLACES.get(given, ())}
            new = {
                k: v for k, v in (old | (changes or {})).items() if k not in gone and v is not None
            }
            at = tables.index(old) if old else len(tables)
            tables[at : at + 1] = [] if changes is None else [new]
            if name and settings.get("sirens", {}).get("model") == name and changes:
                settings["sirens"]["model"] = changes.get("name", name)
            desk.call("layers.validate", study.folder, settings)
        if (
            name
            and (changes is None or "name" in changes)
            and settings.get("sirens", {}).get("path")
        ):
            try:  # the list of installed sirens may still name it
                desk.call("maps.overview", study.folder)
            except ControlError as error:
                warn(request, [str(error)])

    def add(kind: str) -> None:
        free = (kind if n == 1 else f"{kind}-{n}" for n in range(1, len(names) + 2))
        store(None, {"class": kind, "name": next(name for name in free if name not in names)})

    def remove(name: str) -> str:
        store(name, None)
        return t("Removed.")

    def datasheet(place: int, model: Row) -> Any:
        class ThisDatasheet(Datasheet):
            do = f"model-{place}"

        def save(given: Row) -> None:
            store(model["name"], {key: new for key, new in given.items() if new != model[key]})

        initial = {key: plain(value) for key, value in model.items()}
        return model["name"], handle(request, ThisDatasheet, save, initial=initial)

    button(request, "add", add)
    button(request, "remove", remove)
    context = frame(request, study) | {
        "own": [datasheet(place, model) for place, model in enumerate(found["own"])],
        "classes": [(CLASSES[model["kind"]], model) for model in found["classes"]],
    }
    return render(request, "planner/models.html", context)
