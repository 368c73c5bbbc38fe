"""Carrying a verdict out, and logging it. Call these inside a transaction."""

from collections.abc import Collection
from datetime import timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.activations import submit_to
from control.dispatch.issuing import stop_on
from control.dispatch.models import Activation
from control.dispatch.requests import Request
from control.feeds.atlas import Atlas
from control.feeds.judging import Verdict
from control.feeds.models import Decision, Incident
from control.feeds.terms import Action, Reason
from control.fleet.models import Region
from control.logbook.models import record


def decide(
    incident: Incident,
    verdict: Verdict,
    atlas: Atlas | None = None,
    *,
    all_clear: bool = False,
    person: str = "",
) -> Decision:
    decision = Decision(
        incident=incident,
        rule=verdict.rule,
        at=timezone.now(),
        actor=person or incident.source.actor,
        action=verdict.action,
        reason=verdict.reason,
        scenario=verdict.scenario,
        all_clear=all_clear,
        lag_s=None if verdict.lag_s is None else round(verdict.lag_s, 1),
        sirens=len(verdict.ranks),
        ranks=sorted(verdict.ranks.items()),
        waiting=verdict.action == Action.PROPOSE,
    )
    if verdict.action in (Action.SOUND, Action.COUNTDOWN):
        try:
            decision.activation = _activate(decision, atlas or Atlas(), by_person=bool(person))
        except ControlError:
            if person:
                raise
            decision.action, decision.reason, decision.ranks = Action.NONE, Reason.FAILED, []
    decision.save()
    _log(decision)
    return decision


def decline(incident: Incident, reason: Reason, person: str = "") -> None:
    decide(incident, Verdict(Action.NONE, reason), person=person)


def waiting() -> QuerySet[Decision]:
    """Open proposals, and countdowns that have yet to sound."""
    pending = Activation.objects.filter(number=None, stopped_at=None, ends_at__gt=timezone.now())
    found = Decision.objects.filter(Q(waiting=True) | Q(activation__in=pending))
    return found.order_by("pk")


def withdraw(decision: Decision, units: Collection[int], actor: str) -> bool:
    """Take back, on these units, what waits to sound."""
    if not (units := decision.units.intersection(units)):
        return False
    decision.ranks = [pair for pair in decision.ranks if pair[0] not in units]
    decision.waiting &= bool(decision.ranks)
    decision.save(update_fields=["ranks", "waiting"])
    if activation := decision.activation:
        stop_on(activation, activation.deliveries.filter(unit__in=units), actor)
    return True


def _activate(decision: Decision, atlas: Atlas, *, by_person: bool) -> Activation:
    named = decision.incident.regions or (decision.rule.regions if decision.rule else [])
    area, reach = atlas.area_of(decision.units, named)
    if not (area.regions or area.units):
        raise ControlError("Its sirens have been retired.")
    wait_s = decision.rule.wait_s if decision.rule and decision.action == Action.COUNTDOWN else 0
    # A person's order may need a second person. A rule's was settled when it was written.
    wait = None if by_person else timedelta(seconds=wait_s)
    request = Request(area, "live", scenario=decision.scenario)
    return submit_to(request, reach, actor=decision.actor, wait=wait)


def _log(decision: Decision) -> None:
    incident = decision.incident
    codes = Region.objects.filter(pk__in=incident.regions[:1]).values_list("code", flat=True)
    record(
        "proposed" if decision.waiting else "decided",
        decision.actor,
        source=incident.source.name,
        incident=incident.pk,
        alert=incident.title(),
        place=incident.place,
        severity=incident.severity,
        rule=decision.rule.name if decision.rule else None,
        action=decision.action,
        cause=decision.reason,
        description=Reason(decision.reason).label,
        scenario=decision.scenario,
        units=decision.sirens or None,
        lag_s=decision.lag_s,
        activation=decision.activation_id,
        region=None if decision.activation else codes.first(),
    )
