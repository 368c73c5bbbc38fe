"""The page of regions, with their people and who is responsible for them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django import forms
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from control.dispatch.scope import EVERYWHERE, Scope
from control.people import readiness
from control.upkeep import responsible
from web.accounts.models import User
from web.network.imports import RegionFiles, import_files
from web.pages.forms import Form, button, handle, offer, paged, region_choices
from web.pages.frame import page
from web.pages.words import alphabetic, later, t

Row = dict[str, Any]


class Appointment(Form):
    do, submit = "appoint", later("Name this person")
    region = forms.ChoiceField(label=later("Region"), required=False)
    user = forms.ChoiceField(label=later("User"))
    name = forms.CharField(label=later("Full name"), required=False, max_length=200)
    phone = forms.CharField(label=later("Phone"), required=False, max_length=200)
    email = forms.EmailField(label=later("E-mail"), required=False)

    def __init__(self, *data: Any) -> None:
        super().__init__(*data)
        names = User.objects.filter(is_active=True).values_list("username", flat=True)
        offer(self, "region", [("", t("The network")), *region_choices(EVERYWHERE)])
        offer(self, "user", [("", "—"), *((name, name) for name in sorted(names))])


@page()
def regions(request: HttpRequest, user: User) -> HttpResponse:
    actor, may, scope = user.username, user.may_administer, user.scope()

    def add(given: Row) -> str:
        return import_files(request, "import_regions", given, actor)

    def appoint(given: Row) -> None:
        responsible.appoint(region=given.pop("region") or None, **given, actor=actor)

    button(request, "release", lambda code: responsible.release(code or None, actor=actor), may)
    network, *people = responsible.by_region(scope)
    wanted = request.GET.get("q", "")
    rows = _tree(scope, {row["region"]: row for row in people})
    found = [r for r in rows if wanted.strip().casefold() in f"{r['name']} {r['code']}".casefold()]
    context = paged(request, found) | {
        "wanted": wanted,
        "network": network,
        "form": handle(request, RegionFiles, add, may),
        "appointment": handle(request, Appointment, appoint, may),
    }
    return render(request, "network/regions.html", context)


def _tree(scope: Scope, people: dict[str, Row]) -> Iterator[Row]:
    """Each region, followed by those below it."""
    units = dict(scope.regions().values_list("code").annotate(Count("units")))
    below = defaultdict(list)
    for row in sorted(readiness.by_region(scope.roots), key=lambda row: alphabetic(row["name"])):
        below[row["parent"] if row["parent"] in units else None].append(row)

    def descend(parent: str | None, depth: int) -> Iterator[Row]:
        for row in below[parent]:
            code = row["code"]
            yield row | {"depth": range(depth), "units": units[code], "person": people[code]}
            yield from descend(code, depth + 1)

    return descend(None, 0)
