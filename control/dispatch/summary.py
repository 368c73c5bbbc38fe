"""Activations as plain values, for the API, the console and the command line."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Count, Prefetch, QuerySet, prefetch_related_objects

from control.dispatch.models import NEVER_SENT, Activation, State, present_state
from control.dispatch.scope import EVERYWHERE, Scope
from control.fleet.models import Region
from control.people.models import tallies_between
from control.people.warned import people_warned

log = logging.getLogger(__name__)


def summarise(activations: Sequence[Activation], scope: Scope = EVERYWHERE) -> list[dict[str, Any]]:
    """As far as each lies in the scope."""
    prefetch_related_objects(activations, Prefetch("regions", Region.objects.only("code")))
    counts = _tallies(activations, scope)
    try:
        people = _people(activations, scope)
    except Exception:
        # An activation that is stored must never look as if it had failed.
        log.exception("people could not be counted")
        people = {}
    return [_summary(a, counts[a.pk], scope) | {"people": people.get(a.pk)} for a in activations]


def deliveries_of(activation: Activation, scope: Scope = EVERYWHERE) -> QuerySet[Any]:
    """With their state as `now`: failed, then unknown, then the rest."""
    deliveries = scope.deliveries().filter(activation=activation).annotate(now=present_state())
    return deliveries.select_related("unit").order_by(State.gravity("now"), "unit__name")


def _summary(activation: Activation, counts: Counter[str], scope: Scope) -> dict[str, Any]:
    state = activation.state
    if state in ("standing", "pending") and counts["stopped"] == counts["total"]:
        state = "stopped" if activation.number else "cancelled"
    regions = {code for region in activation.regions.all() for code in scope.part_of(region)}
    return {
        "id": activation.pk,
        **activation.described(),
        "regions": sorted(regions),
        "state": state,
        "actor": activation.actor,
        "released_by": activation.released_by,
        "staged": activation.staged,
        "corrects": activation.corrects_id,
        "correctable": activation.correctable,
        "started_at": activation.started_at.isoformat(),
        "ends_at": activation.ends_at.isoformat(),
        "units": {key: counts[key] for key in ["total", *State.values]},
        "sensed": counts["sensed"],
        "stop_unconfirmed": counts["unconfirmed"] if activation.number else 0,
        "warnings": activation.warnings,
    }


def _people(activations: Sequence[Activation], scope: Scope) -> dict[int, dict[str, Any] | None]:
    """Those who heard the scope's units, wherever they live."""
    starts = [activation.started_at for activation in activations]
    tallies = list(tallies_between(min(starts), max(starts))) if starts else []
    people = {}
    for activation in activations if tallies else ():
        states = dict(scope.deliveries().filter(activation=activation).values_list("unit", "state"))
        audible = activation.mode != "silent"
        sounded = {unit for unit, state in states.items() if audible and state == "sounded"}
        people[activation.pk] = people_warned(tallies, activation.started_at, set(states), sounded)
    return people


def _tallies(activations: Sequence[Activation], scope: Scope) -> dict[int, Counter[str]]:
    deliveries = scope.deliveries().filter(activation__in=activations).annotate(now=present_state())
    fields = "activation", "now", "cause", "sensed", "stopped", "stop_confirmed"
    rows = deliveries.values_list(*fields).annotate(count=Count("pk"))
    result: dict[int, Counter[str]] = defaultdict(Counter)
    for activation, state, cause, sensed, stopped, confirmed, count in rows:
        unconfirmed = stopped and not confirmed and cause not in NEVER_SENT
        marks = {"sensed": sensed, "stopped": stopped, "unconfirmed": unconfirmed}
        result[activation].update({state: count, "total": count})
        result[activation].update({mark: count for mark, holds in marks.items() if holds})
    return result
