"""The page of scheduled tests and announcements, and the tests' results."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.dates import MONTHS, WEEKDAYS
from django.utils.text import capfirst

from control.dispatch.routine import announcements
from control.upkeep import recurrence
from control.upkeep import schedules as kept
from control.upkeep.rates import Period, Rates
from web.accounts.models import User
from web.console.entries import MODES
from web.pages.forms import Form, Regions, button, handle, offer, region_choices
from web.pages.frame import page
from web.pages.words import later, t

TESTS_SHOWN = 30
TESTS = {mode: MODES[mode] for mode in ("silent", "test")}
REPEATS = {
    "daily": later("Every day"),
    "every": later("Every week"),
    "first": later("First of the month"),
    "second": later("Second of the month"),
    "third": later("Third of the month"),
    "fourth": later("Fourth of the month"),
    "last": later("Last of the month"),
}


class ScheduleForm(Form):
    do, submit = "schedule", later("Save the schedule")
    name = forms.CharField(
        label=later("Short name"),
        max_length=32,
        help_text=later("One word. A schedule of the same name is replaced."),
    )
    mode = forms.ChoiceField(
        label=later("Mode"), choices={**TESTS, "routine": later("Announcement")}
    )
    message = forms.ChoiceField(
        label=later("Message"), required=False, help_text=later("For an announcement only.")
    )
    repeat = forms.ChoiceField(label=later("Repeat"), choices=REPEATS, initial="every")
    weekday = forms.TypedChoiceField(label=later("Day of the week"), choices=WEEKDAYS, coerce=int)
    at = forms.TimeField(label=later("Time"), widget=forms.TimeInput({"type": "time"}))
    zone = forms.CharField(label=later("Time zone"), initial=timezone.get_current_timezone_name)
    regions = Regions(label=later("Regions"))

    def __init__(self, *data: Any, user: User) -> None:
        super().__init__(*data)
        offer(self, "regions", region_choices(user.scope()))
        offer(self, "message", [("", "—"), *((name, name) for name in announcements())])


@page()
def schedules(request: HttpRequest, user: User) -> HttpResponse:
    scope, actor = user.scope(), user.username

    def add(given: dict[str, Any]) -> None:
        what = {key: given[key] for key in ("regions", "mode", "zone", "message")}
        kept.set_schedule(given["name"], **what, when=_phrase(given), actor=actor, scope=scope)

    def remove(name: str) -> str:
        kept.remove_schedule(name, actor=actor, scope=scope)
        return t("Removed.")

    button(request, "remove", remove, user.may_dispatch)
    form = handle(request, ScheduleForm, add, user.may_dispatch, user=user)
    names = dict(scope.regions().values_list("code", "name"))

    def shown(row: dict[str, Any], mode: str) -> dict[str, Any]:
        return row | {"mode": MODES[mode], "regions": [names.get(c, c) for c in row["regions"]]}

    period = Period.of(None, None, timezone.get_current_timezone_name())
    tests = [shown(row, mode) for mode in TESTS for row in Rates(mode, period, scope).by_test()]
    context = {
        "form": form,
        "schedules": [
            shown(row, row["mode"]) | {"when": in_words(row["when"])}
            for row in kept.schedules(scope)
        ],
        "tests": sorted(tests, key=lambda row: row["at"], reverse=True)[:TESTS_SHOWN],
    }
    return render(request, "console/schedules.html", context)


def in_words(when: str) -> str:
    """A schedule's English phrase, in the reader's language."""
    rule = recurrence.parse(when)
    days = rule.get("byweekday", ())
    ordinals = {n: REPEATS[word] for word, n in recurrence.ORDINALS.items()}
    if "bymonthday" in rule:
        day = rule["bymonthday"]
        parts = [t("Day {day} of the month", day=day) if day > 0 else t("Last day of the month")]
    elif "bymonth" in rule:
        parts = [*(ordinals[each.n] for each in days), WEEKDAYS[days[0].weekday]]
    else:
        parts = [REPEATS["every" if days else "daily"], *(WEEKDAYS[each] for each in days)]
    parts += [MONTHS[month] for month in rule.get("bymonth") or ()]
    time = f"{rule['byhour']:02}:{rule['byminute']:02}"
    return " · ".join([*(capfirst(str(part)) for part in parts), time])


def _phrase(given: dict[str, Any]) -> str:
    repeat, day = given["repeat"], recurrence.DAYS[given["weekday"]].title()
    days = {"daily": "daily", "every": f"every {day}"}.get(repeat, f"{repeat} {day} of the month")
    return f"{days} at {given['at']:%H:%M}"
