"""Drawing a study's area."""

import json
import re
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from control.unit.files import write_atomically
from web.accounts.models import User
from web.pages.forms import Form, handle, offer, region_choices
from web.pages.frame import Done, page
from web.pages.words import later, t
from web.planner.folders import Row
from web.planner.models import find_study
from web.planner.studies import frame

FILE = "drawn-area.geojson"
MAX_CORNERS, MOST_OUTLINES = 2000, 300
NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")


class Drawn(Form):
    do, submit = "draw", later("Use this area")
    corners = forms.CharField(
        label=later("Corners"),
        widget=forms.Textarea({"rows": 7}),
        help_text=later("One on each line: latitude, then longitude. Two make a rectangle."),
    )

    def clean_corners(self) -> list[list[float]]:
        lines = [line for line in self.cleaned_data["corners"].splitlines() if line.strip()]
        ring = [_corner(line, row) for row, line in enumerate(lines[:MAX_CORNERS], start=1)]
        if len(ring) == 2:
            (west, south), (east, north) = ring
            ring = [[west, south], [east, south], [east, north], [west, north]]
        if len(lines) > MAX_CORNERS or len({tuple(corner) for corner in ring}) < 3:
            raise forms.ValidationError(t("Give from 2 to {n} different corners.", n=MAX_CORNERS))
        return [*ring, ring[0]]


class Chosen(Form):
    do, submit = "region", later("Use this region")
    region = forms.ChoiceField(label=later("Region"))

    def __init__(self, *data: Any, choices: list[tuple[str, str]]) -> None:
        super().__init__(*data)
        offer(self, "region", choices)


@page("may_plan")
def area(request: HttpRequest, user: User, number: int) -> HttpResponse:
    study, scope = find_study(user, number), user.scope()
    regions = list(scope.regions().values("id", "code", "name", "parent", "outline"))
    outlines = {region["code"]: region["outline"] for region in regions if region["outline"]}
    file = study.folder.path / FILE

    def keep(shape: Row) -> None:
        with study.folder.editing() as settings:
            write_atomically(file, json.dumps(shape))
            settings["area"] = {"path": [FILE]}
        raise Done(reverse("study", args=[number]))

    def draw(given: Row) -> None:
        keep({"type": "Polygon", "coordinates": [given["corners"]]})

    choices = [choice for choice in region_choices(scope) if choice[0] in outlines]
    context = frame(request, study) | {
        "drawn": handle(request, Drawn, draw, initial={"corners": _drawn_before(file)}),
        "chosen": handle(
            request,
            Chosen,
            lambda given: keep(outlines[given["region"]]),
            bool(choices),
            choices=choices,
        ),
        "regions": _coarse(regions),
    }
    return render(request, "planner/area.html", context)


def _coarse(regions: list[Any]) -> list[Any]:
    """Without the finest level of a large tree, whose outlines run to megabytes."""
    parents = {region["parent"] for region in regions}
    return [r for r in regions if r["id"] in parents or len(regions) <= MOST_OUTLINES]


def _corner(line: str, row: int) -> list[float]:
    found = NUMBER.findall(line.replace("−", "-"))
    if len(found) == 1 and "," in found[0]:  # whole degrees, as in 50,30
        found = found[0].split(",")
    if len(found) == 2 and not re.search(r"[^\W\d]", line):
        lat, lon = (float(text.replace(",", ".")) for text in found)
        if abs(lat) <= 85 and abs(lon) <= 180:
            return [lon, lat]
    message = t("Line {row} is not a latitude and a longitude, such as 50.45, 30.52.", row=row)
    raise forms.ValidationError(message)


def _drawn_before(file: Any) -> str:
    try:
        ring = json.loads(file.read_bytes())["coordinates"][0]
        return "\n".join(f"{lat:.5f}, {lon:.5f}" for lon, lat in ring[:-1])
    except (OSError, ValueError, LookupError, TypeError):
        return ""
