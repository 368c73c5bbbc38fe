"""The pages of rules, with their dry runs."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from control import ControlError
from control.feeds import rules as kept
from control.feeds import summary
from control.feeds.dry_run import on_past_alerts
from control.feeds.models import Rule, Source
from control.feeds.terms import CAP_SEVERITIES, LEVELS, UKRAINIAN, Kind
from control.fleet.models import Region
from web.accounts.models import User
from web.outside.words import ACTIONS, CERTAINTIES, EVENTS, SEVERITIES, URGENCIES, scenario_titles
from web.pages.forms import Form, Regions, button, handle, offer, region_choices, warn
from web.pages.frame import Done, page
from web.pages.sentences import sentence
from web.pages.words import language, later, t

TRIALS_SHOWN = 100
ANY = later("With none ticked, any.")


def ticks(label: Any, choices: Any = (), advice: Any = ANY) -> forms.MultipleChoiceField:
    widget = forms.CheckboxSelectMultiple({"class": "across"})
    return forms.MultipleChoiceField(
        label=label, choices=choices, required=False, widget=widget, help_text=advice
    )


class RuleForm(Form):
    do, submit = "rule", later("Save the rule")
    name = forms.CharField(label=later("Short name"), max_length=32, help_text=later("One word."))
    scenario = forms.ChoiceField(label=later("Scenario"))
    all_clear = forms.ChoiceField(label=later("When it is over"), required=False)
    action = forms.ChoiceField(label=later("What to do"), choices=list(ACTIONS.items())[:3])
    wait_s = forms.IntegerField(label=later("Time to cancel, s"), initial=30)
    late_s = forms.IntegerField(label=later("An alert is late after, s"), initial=300)
    when_late = forms.ChoiceField(label=later("If it is late, at most"), choices=ACTIONS)
    events: forms.Field = forms.CharField(
        label=later("Events"),
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text=later("A name or a code on each line. Empty takes any."),
    )
    severities = ticks(later("Severity"))
    urgencies = ticks(later("Urgency"), URGENCIES, later("With none ticked, any that is not past."))
    certainties = ticks(later("Certainty"), CERTAINTIES)
    regions = Regions(label=later("Only within these regions"), required=False)

    def __init__(self, *data: Any, source: Source, user: User, initial: Any = None) -> None:
        super().__init__(*data, initial=initial)
        titles, is_cap = scenario_titles().items(), source.kind == Kind.CAP
        offer(self, "scenario", [("", "—"), *titles])
        offer(self, "all_clear", [("", t("No all-clear")), *titles])
        offer(self, "regions", region_choices(user.scope()))
        known = CAP_SEVERITIES if is_cap else LEVELS
        offer(self, "severities", [pair for pair in SEVERITIES.items() if pair[0] in known])
        if source.kind in UKRAINIAN:
            own = {event: event for event in self.initial.get("events", ())}
            self.fields["events"] = ticks(t("Events"), own | EVENTS, "")
        elif is_cap and initial:
            self.initial = initial | {"events": "\n".join(initial["events"])}
        unwanted = ["name"] * bool(initial) + ["events"] * (source.kind == Kind.SENSOR)
        for name in unwanted + ["urgencies", "certainties"] * (not is_cap):
            del self.fields[name]

    def clean_events(self) -> list[str]:
        events = self.cleaned_data["events"]
        return [*filter(str.strip, events.splitlines() if isinstance(events, str) else events)]


@page()
def rules(request: HttpRequest, user: User) -> HttpResponse:
    may, actor = user.may_edit_messages, user.username
    button(request, "pause", lambda name: kept.pause_rule(name, True, actor=actor), may)
    button(request, "resume", lambda name: kept.pause_rule(name, False, actor=actor), may)
    sources = {source.name: source for source in Source.objects.order_by("name")}
    source = sources.get(request.GET.get("new", "")) if may else None
    context = _edit(request, user, source, None) if source else {}
    names, titles = dict(Region.objects.values_list("code", "name")), scenario_titles()
    rows = [
        row
        | {key: titles.get(row[key], row[key]) for key in ("scenario", "all_clear")}
        | {"takes": _in_words(row), "regions": [names[code] for code in row["regions"]]}
        | {"what": ACTIONS[row["action"]]}
        for row in summary.listed_rules()
    ]
    return render(request, "outside/rules.html", context | {"rules": rows, "sources": sources})


@page("may_edit_messages")
def rule(request: HttpRequest, user: User, name: str) -> HttpResponse:
    found = get_object_or_404(Rule, name=name)

    def remove(_: str) -> None:
        kept.remove_rule(name, actor=user.username)
        raise Done(reverse("rules"))

    button(request, "remove", remove)
    return render(request, "outside/rule.html", _edit(request, user, found.source, found))


def _edit(request: HttpRequest, user: User, source: Source, rule: Rule | None) -> dict[str, Any]:
    options = {"source": source, "user": user, "initial": rule and kept.described(rule)}
    context = {"source": source, "rule": rule}

    def settings(given: dict[str, Any]) -> dict[str, Any]:
        if not rule and Rule.objects.filter(name=given["name"]).exists():
            raise ControlError(t("That name is taken."))
        return given | {"source": source.name} | ({"name": rule.name} if rule else {})

    def save(given: dict[str, Any]) -> None:
        warn(request, kept.cautions(kept.set_rule(actor=user.username, **settings(given))))
        if not rule:
            raise Done(reverse("rules"))

    if "try" not in request.POST:
        return context | {"form": handle(request, RuleForm, save, **options)}  # type: ignore[arg-type]
    form = RuleForm(request.POST, **options)  # type: ignore[arg-type]
    try:
        if form.is_valid():
            return context | {
                "form": form,
                "trial": _trial(kept.draft_rule(**settings(form.cleaned_data))),
            }
    except ControlError as error:
        form.add_error(None, sentence(error))
    return context | {"form": form}


def _trial(rule: Rule) -> dict[str, Any]:
    rows = on_past_alerts(rule)
    acted = [row for row in rows if row["action"] != "none"]
    shown = [
        row
        | {"alert": row["titles"].get(language(), row["alert"]), "what": ACTIONS[row["action"]]}
        | {"severity": SEVERITIES.get(row["severity"], "")}
        for row in sorted(rows, key=lambda row: row["action"] == "none")[:TRIALS_SHOWN]
    ]
    return {"rows": shown, "acted": len(acted), "total": len(rows)}


def _in_words(row: dict[str, Any]) -> str:
    lists = {"events": EVENTS, "severities": SEVERITIES, "urgencies": URGENCIES}
    parts = (
        ", ".join(str(words.get(each, each)) for each in row[key])
        for key, words in (lists | {"certainties": CERTAINTIES}).items()
    )
    return " · ".join(filter(None, parts)) or t("Any alert")
