"""Writing, pausing and removing rules."""

from collections.abc import Collection
from typing import Any

from django.db import transaction

from control import ControlError
from control.dispatch.approval import MAX_WAIT_S, MIN_WAIT_S
from control.dispatch.areas import Area, find_regions
from control.dispatch.requests import Request, resolve
from control.feeds.alerts import normal
from control.feeds.models import Rule
from control.feeds.sources import find_source
from control.feeds.terms import (
    CAP_SEVERITIES,
    CERTAINTIES,
    LEVELS,
    UKRAINE_EVENTS,
    UKRAINIAN,
    URGENCIES,
    Action,
    Kind,
)
from control.fleet.models import Region
from control.logbook.models import checked_words, record
from control.signals.catalogue import NAME, NAME_RULE

MAX_RULES, MAX_EVENTS, MAX_LATE_S = 1000, 50, 7 * 86_400
LISTS = "events", "severities", "urgencies", "certainties"
FIELDS = *LISTS, "scenario", "all_clear", "action", "wait_s", "late_s", "when_late", "paused"


def find_rule(name: str) -> Rule:
    if NAME.fullmatch(name) and (rule := Rule.objects.filter(name=name).first()):
        return rule
    raise ControlError(f"There is no rule {name[:100]!r}.")


def draft_rule(
    name: str, source: str | None = None, regions: Collection[str] | None = None, **given: Any
) -> Rule:
    """The stored rule with these changes, or a new one. It is checked, and not stored."""
    if not NAME.fullmatch(name):
        raise ControlError(f"A rule's name is {NAME_RULE}.")
    rule = Rule.objects.filter(name=name).first() or Rule(name=name)
    if not rule.pk and not (source and given.get("scenario")):
        raise ControlError("A new rule needs a source and a scenario.")
    if source:
        rule.source = find_source(source)
    if regions is not None:
        rule.regions = sorted(find_regions(regions))
    for field in FIELDS:
        if given.get(field) is not None:
            setattr(rule, field, given[field])
    _check_filters(rule)
    _check_deeds(rule)
    return rule


def set_rule(name: str, *, actor: str, **given: Any) -> Rule:
    """It judges what comes from now on, and not the alerts that stand."""
    with transaction.atomic():
        rule = draft_rule(name, **given)
        if not rule.pk and Rule.objects.count() >= MAX_RULES:
            raise ControlError(f"There may be at most {MAX_RULES:,} rules.")
        rule.save()
        record("rule-set", actor, rule=name, **described(rule))
    return rule


def pause_rule(name: str, paused: bool, *, actor: str) -> None:
    """Requirement B9. It works on a rule that has fallen into disrepair too."""
    with transaction.atomic():
        Rule.objects.filter(pk=find_rule(name).pk).update(paused=paused)
        record("rule-paused" if paused else "rule-resumed", actor, rule=name)


def remove_rule(name: str, *, actor: str) -> None:
    with transaction.atomic():
        find_rule(name).delete()
        record("rule-removed", actor, rule=name)


def described(rule: Rule) -> dict[str, Any]:
    codes = (
        Region.objects.filter(pk__in=rule.regions).order_by("code").values_list("code", flat=True)
    )
    own = {field: getattr(rule, field) for field in FIELDS}
    return {"source": rule.source.name, "regions": list(codes), **own}


def cautions(rule: Rule) -> list[str]:
    warnings = []
    ukrainian = rule.source.kind in UKRAINIAN
    for event in rule.events if ukrainian else ():
        if normal(event) not in map(normal, UKRAINE_EVENTS):
            warnings.append(f"The feed is not known to send the event {event!r}.")
    others = rule.source.rules.exclude(name=rule.name)
    if ukrainian and all(each.severities == ["yellow"] for each in (rule, *others)):
        warnings.append("A red alert, or one with no level, needs a rule of its own.")
    open_to_all = rule.source.kind == Kind.CAP and not (rule.events or rule.severities)
    if open_to_all and rule.action != Action.PROPOSE:
        warnings.append("It will sound for every alert of its source, however slight.")
    return warnings


def _check_filters(rule: Rule) -> None:
    kind = rule.source.kind
    rule.events = list(dict.fromkeys(checked_words(e, "An event", 250) for e in rule.events))
    if len(rule.events) > MAX_EVENTS:
        raise ControlError(f"A rule may name up to {MAX_EVENTS} events.")
    if kind in UKRAINIAN and not rule.events:
        raise ControlError(f"Name the rule's events, of these: {', '.join(UKRAINE_EVENTS)}.")
    if kind != Kind.CAP and (rule.urgencies or rule.certainties):
        raise ControlError("Only CAP has urgency and certainty.")
    if kind == Kind.SENSOR and rule.events:
        raise ControlError("A sensor has no events. Choose by its severity.")
    severities = CAP_SEVERITIES if kind == Kind.CAP else LEVELS
    rule.severities = _chosen(rule.severities, severities)
    rule.urgencies = _chosen(rule.urgencies, URGENCIES)
    rule.certainties = _chosen(rule.certainties, CERTAINTIES)


def _check_deeds(rule: Rule) -> None:
    [rule.action] = _chosen([rule.action], [each for each in Action.values if each != Action.NONE])
    [rule.when_late] = _chosen([rule.when_late], Action.values)
    if not MIN_WAIT_S <= rule.wait_s <= MAX_WAIT_S:
        raise ControlError(f"The wait must be from {MIN_WAIT_S} to {MAX_WAIT_S} s.")
    if not 1 <= rule.late_s <= MAX_LATE_S:
        raise ControlError(f"late_s must be from 1 to {MAX_LATE_S}.")
    if _meaning(rule.scenario) in ("all-clear", "correction"):
        raise ControlError(f"Scenario {rule.scenario!r} would answer a danger with calm.")
    if rule.all_clear and _meaning(rule.all_clear) != "all-clear":
        raise ControlError(f"Scenario {rule.all_clear!r} is no all-clear.")


def _meaning(scenario: str) -> str:
    return resolve(Request(Area(), "live", scenario=scenario)).signal.meaning


def _chosen(given: Collection[str], known: Collection[str]) -> list[str]:
    wanted = {each.strip().lower() for each in given}
    if unknown := wanted - set(known):
        raise ControlError(f"{min(unknown)[:40]!r} is not one of these: {', '.join(known)}.")
    return [each for each in known if each in wanted]
