"""The page that joins other people's area codes to our regions."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from control.feeds import geocodes as kept
from control.feeds.ukraine.joining import join
from web.accounts.models import User
from web.pages.forms import Form, Regions, button, handle, offer, paged, region_choices
from web.pages.frame import page
from web.pages.words import later, t


class GeocodeForm(Form):
    do, submit = "geocode", later("Save the code")
    scheme = forms.CharField(label=later("Kind of code"), help_text=later("As the alerts name it."))
    value = forms.CharField(label=later("Value"))
    regions = Regions(
        label=later("Regions"), required=False, help_text=later("With none, it lies elsewhere.")
    )

    def __init__(self, *data: Any, user: User, initial: Any) -> None:
        super().__init__(*data, initial=initial)
        offer(self, "regions", region_choices(user.scope()))


@page()
def geocodes(request: HttpRequest, user: User) -> HttpResponse:
    may, actor, search = user.may_edit_messages, user.username, request.GET.get("q", "")

    def save(given: dict[str, Any]) -> None:
        kept.set_geocodes([(given["scheme"], given["value"], given["regions"])], actor=actor)
        join()

    def remove(_: str) -> str:
        kept.remove_geocode(chosen["scheme"], chosen["value"], actor=actor)
        join()
        return t("Removed.")

    chosen: dict[str, Any] = {key: request.GET.get(key, "") for key in ("scheme", "value")}
    button(request, "remove", remove, may)
    button(request, "leave", lambda _: kept.leave_the_rest(actor=actor), may)
    rows = kept.listed(search)
    known = [row for row in rows if all(row[key] == value for key, value in chosen.items())]
    initial = chosen | {"regions": [code for row in known for code in row["regions"]]}
    context = {
        "form": handle(request, GeocodeForm, save, may, user=user, initial=initial),
        "known": known[0] if known else None,
        "unjoined": kept.unjoined().count(),
        "search": search,
    }
    return render(request, "outside/geocodes.html", paged(request, rows) | context)
