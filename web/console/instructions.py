"""The operating instructions that each control point must have at hand."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from control.upkeep.responsible import by_region
from web.accounts.models import User
from web.pages.frame import page


@page()
def instructions(request: HttpRequest, user: User) -> HttpResponse:
    scope = user.scope()
    roots = set(scope.regions().filter(pk__in=scope.roots or ()).values_list("code", flat=True))
    people = [
        r for r in by_region(scope) if r["user"] and (r["region"] in roots or not r["inherited"])
    ]
    return render(request, "console/instructions.html", {"people": people})
