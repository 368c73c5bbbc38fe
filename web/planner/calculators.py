"""The page of the calculators."""

import inspect
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from planning.acoustics import calculators as sums
from web.accounts.models import User
from web.pages.forms import Form
from web.pages.frame import page
from web.pages.sentences import sentence
from web.pages.words import language, later, number, t
from web.planner import desk

# Each input's label, and its value in the worked example of the DSNS recommendations.
INPUTS = {
    "level": (later("The siren's level, dBA"), 112.5),
    "at": (later("Rated at a distance of, m"), 30),
    "noise": (later("Ambient noise, dBA"), 70),
    "radius": (later("Radius, m"), 700),
    "sensitivity": (later("Sensitivity, dB for 1 W at 1 m"), 110),
    "watts": (later("Power, W"), 600),
    "distance": (later("The listener's distance, m"), 700),
    "height": (later("Mast, m"), 15),
    "frequency": (later("Tone, Hz"), 500),
}
# The same for a room, from the worked example of a meeting room.
ROOM_INPUTS = {
    "surface": (later("The room's whole surface, m²"), 704),
    "volume": (later("Volume, m³"), 768),
    "alpha_500": (later("α at 500 Hz"), 0.2),
    "alpha_2k": (later("α at 2 kHz"), 0.39),
    "power": (later("Sound power, dB"), 97),
    "q": (later("Directivity factor Q"), 0.8),
    "distance": (later("The listener's distance, m"), 11.5),
}
UNITS = {"m": later("m"), "dB": later("dB"), "s": later("s")}
CALCULATORS = {
    "radius": later("How far does a siren reach?"),
    "level": later("How loud must it be for a radius?"),
    "power": later("How loud is a loudspeaker?"),
    "loss": later("How much is lost over a distance?"),
    "claim": later("Does a vendor's radius hold?"),
    "room": later("How loud and clear is a speaker indoors?"),
}


class Inputs(Form):
    def __init__(self, name: str, *data: Any) -> None:
        self.do = name
        super().__init__(*data)
        inputs = ROOM_INPUTS if name == "room" else INPUTS
        for key in inspect.signature(getattr(sums, name)).parameters:
            (label, example), (low, high) = inputs[key], sums.RANGES[key]
            self.fields[key] = forms.FloatField(
                label=label, initial=example, min_value=low, max_value=high
            )


@page()
def calculators(request: HttpRequest, user: User) -> HttpResponse:
    shown = []
    for name, title in CALCULATORS.items():
        form = Inputs(name, request.GET if request.GET.get("do") == name else None)
        worked = _worked(name, form.cleaned_data) if form.is_valid() else {}
        shown.append({"title": title, "form": form, **worked})
    return render(request, "planner/calculators.html", {"calculators": shown})


def _worked(name: str, given: dict[str, float]) -> dict[str, Any]:
    answer = desk.call("sums.claim", **given) if name == "claim" else getattr(sums, name)(**given)
    # Where the comma is the decimal sign, a semicolon parts the arguments.
    signs = str.maketrans(",.", ";,") if language() == "uk" else {}
    steps = [
        (s.formula, sentence(s.name), s.sum.translate(signs), _amount(s.value, s.unit))
        for s in answer.steps
    ]
    return {"steps": steps, "answer": _headline(name, answer.results)}


def _amount(value: float, unit: str) -> str:
    return f"{number(value, 1 if unit == 'm' else 2)}\u00a0{UNITS[unit]}"


def _headline(name: str, found: dict[str, float]) -> str:
    if name == "room":
        return " · ".join(map(_amount, found.values(), ("s", "dB", "m")))
    if name != "claim":
        key = next(iter(found))
        return _amount(found[key], "m" if key.endswith("_m") else "dB")
    return t(
        "{verdict} By the formulas: {formula}. On flat ground in adverse weather: {real}.",
        verdict=t("It holds.") if found["holds"] else t("It does not hold."),
        formula=_amount(found["radius_m"], "m"),
        real=_amount(found["predicted_radius_m"], "m"),
    )
