"""The log book's pages."""

from datetime import date, datetime, time, timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from control import ControlError
from control.logbook import remedies
from control.logbook.models import MAX_WORDS_LENGTH
from control.logbook.reading import summary
from web import logbook as book
from web.accounts.models import User
from web.console.entries import GROUPS, shown
from web.pages.forms import Form, button, day_field, handle, offer, paged, region_choices
from web.pages.frame import page
from web.pages.sentences import sentence
from web.pages.words import later, t


def words_field(label: Any) -> forms.CharField:
    widget = forms.Textarea({"rows": 2})
    return forms.CharField(label=label, max_length=MAX_WORDS_LENGTH, widget=widget)


class Filters(Form):
    do = "filter"
    group = forms.ChoiceField(
        label=later("What"),
        required=False,
        choices=[("", later("Everything")), *((key, title) for key, (title, _) in GROUPS.items())],
    )
    unit = forms.CharField(label=later("Siren"), required=False)
    since = day_field(later("From"), required=False)
    until = day_field(later("To"), required=False)

    def selection(self) -> book.Selection:
        given = self.cleaned_data if self.is_valid() else {}
        kinds = list(GROUPS[given["group"]][1]) if given.get("group") else []
        ends = _start_of(given.get("since"), 0), _start_of(given.get("until"), 1)
        return book.Selection(*ends, kinds, given.get("unit") or None)


class Note(Form):
    do, submit = "note", later("Write the note")
    text = words_field(later("Note"))


class RegionNote(Note):
    region = forms.ChoiceField(label=later("Region"), required=False)

    def __init__(self, *data: Any, user: User) -> None:
        super().__init__(*data)
        scope = user.scope()
        whole = [("", t("The network"))] if scope.roots is None else []
        offer(self, "region", [*whole, *region_choices(scope)])


class Remedy(Form):
    do, submit = "remedy", later("Write the remedy")
    text = words_field(later("What was done"))


@page()
def logbook(request: HttpRequest, user: User) -> HttpResponse:
    scope, filters = user.scope(), Filters(request.GET)

    def note(given: dict[str, Any]) -> None:
        region = given["region"] or None
        book.write_note(given["text"], None, None, region, actor=user.username, scope=scope)

    form = handle(request, RegionNote, note, user.may_maintain, user=user)
    try:
        selection = filters.selection()
        entries = selection.entries(scope)
    except ControlError as error:
        filters.add_error(None, sentence(error))
        selection, entries = book.Selection(), book.visible(scope).none()
    context = paged(request, entries.order_by("-pk"))
    asked = {**vars(selection), "kind": selection.kinds, "kinds": None}
    context |= {
        "entries": shown(context["rows"]),
        "filters": filters,
        "form": form,
        "export": urlencode({key: value for key, value in asked.items() if value}, doseq=True),
    }
    return render(request, "console/logbook.html", context)


@page()
def entry(request: HttpRequest, user: User, number: int) -> HttpResponse:
    scope, actor = user.scope(), user.username
    found = get_object_or_404(book.visible(scope), pk=number)
    is_fault = found.kind == remedies.FAULT
    named = book.responsible(found) if is_fault else None
    # The responsible person may be an official who can otherwise only look.
    may_sign = actor == named if named else user.may_maintain

    def note(given: dict[str, Any]) -> None:
        book.write_note(given["text"], number, None, None, actor=actor, scope=scope)

    def remedy(given: dict[str, Any]) -> None:
        remedies.write_remedy(found, given["text"], actor=actor)

    button(request, "countersign", lambda _: book.countersign(found, actor=actor), may_sign)
    lacking = remedies.unsigned_faults(book.visible(scope).filter(pk=number)).first()
    context = {
        "entry": shown([found])[0],
        "written": summary(found),
        "entries": shown(book.visible(scope).filter(refers_to=number).order_by("pk")),
        "note": handle(request, Note, note, user.may_maintain),
        "remedy": handle(request, Remedy, remedy, user.may_maintain and is_fault),
        "unsigned": lacking and lacking.remedy,
        "may_sign": may_sign,
        "responsible": named,
    }
    return render(request, "console/entry.html", context)


def _start_of(day: date | None, days_on: int) -> str | None:
    if day is None or not 1990 <= day.year <= 9000:
        return None
    start = datetime.combine(day + timedelta(days=days_on), time())
    return timezone.make_aware(start).isoformat()
