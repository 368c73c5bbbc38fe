"""An incident's end, and the all-clear, which is given only where it is true."""

from collections.abc import Collection
from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from control import ControlError
from control.dispatch.models import Activation, Delivery
from control.feeds.atlas import Atlas
from control.feeds.decisions import decide, deciding, decline, stop_on, waiting, withdraw
from control.feeds.incidents import holds_back, standing, twins_of
from control.feeds.judging import Verdict, milder, takes_event, tempered
from control.feeds.models import Incident, Rule
from control.feeds.terms import Action, Reason

# A person's warning that has had no all-clear is taken to hold for this long.
PERSONS_WARNING = timedelta(hours=24)


def end(incident: Incident, reason: Reason, person: str = "") -> None:
    """With no all-clear. Call it inside `deciding`."""
    _finish(incident, reason, person)
    if reason == Reason.CANCELLED:
        told = Activation.objects.filter(decision__incident__in=[incident, *twins_of(incident)])
        for activation in told.filter(ends_at__gt=timezone.now(), stopped_at=None):
            units = activation.deliveries.values_list("unit", flat=True)
            stop_on(activation, list(units), incident.source.actor)
    decline(incident, reason, person)


def close(incident_id: int, *, actor: str) -> None:
    """For one whose source will never end it, and which would hold back all-clears."""
    with deciding():
        if not (incident := standing().filter(pk=incident_id).first()):
            raise ControlError(f"No alert {incident_id} is standing.")
        end(incident, Reason.CLOSED, actor)


def clear(
    incident: Incident, lag_s: float, only: Collection[int] | None = None, *, goes_on: bool = False
) -> None:
    """The danger is over, on `only` these units if they are given. Call it inside `deciding`."""
    warned = warned_by(incident)
    cleared = warned.union(incident.units) if only is None else set(only)
    incident.units = sorted(set(incident.units) - cleared) if only is not None else incident.units
    incident.owed = sorted(set(incident.owed) - cleared)
    if only is None or not (incident.units or goes_on):
        _finish(incident, Reason.OVER)
    else:
        incident.save()
        for decision in waiting().filter(incident=incident, all_clear=False):
            withdraw(decision, cleared, incident.source.actor)
    by_people = warned_by_people(timezone.now() - PERSONS_WARNING) & cleared
    # The dispatcher may have answered its proposal by sounding the sirens by hand.
    due = (warned & cleared) | (by_people if incident.matched else set())
    held = _hold_back(incident, due)
    verdicts = _all_clears(incident, due - held, by_people, lag_s)
    for verdict in verdicts:
        decide(incident, verdict, all_clear=True)
    if held:
        decline(incident, Reason.HELD)
    elif not verdicts:
        decline(incident, Reason.NO_ALL_CLEAR if due else Reason.NEVER_SOUNDED)


def warned_by(incident: Incident) -> set[int]:
    """The units that it sounded, or whose all-clear it held back, and that have had none since."""
    units: set[int] = set()
    settled = Q(activation__number__isnull=False) | Q(all_clear=True)
    for decision in incident.decisions.filter(settled).order_by("pk"):
        units = units - decision.units if decision.all_clear else units | decision.units
    corrected = Delivery.objects.filter(activation__corrects__decision__incident=incident)
    return units.union(incident.owed) - set(corrected.values_list("unit", flat=True))


def _hold_back(ended: Incident, units: set[int]) -> set[int]:
    """Those in another alert, whose own end then owes them the all-clear."""
    held: set[int] = set()
    for other in standing().exclude(pk=ended.pk) if units else ():
        if holds_back(other, ended) and (shared := units.intersection(other.units)):
            Incident.objects.filter(pk=other.pk).update(owed=sorted(shared.union(other.owed)))
            held |= shared
    return held


def warned_by_people(since: datetime) -> set[int]:
    """Units on which a person has ordered a warning since then, with no all-clear after it."""
    live = Activation.objects.filter(mode="live", requested_at__gt=since).exclude(meaning="test")
    warning = Q(meaning__in=("warning", "evacuate"))
    cancelled = Q(number=None, stopped_at__isnull=False)
    own = live.filter(warning, decision=None).exclude(cancelled)
    if not (first := own.order_by("pk").first()):
        return set()
    answers = live.filter(~warning, pk__gt=first.pk).exclude(number=None)
    rows = Delivery.objects.filter(Q(activation__in=own) | Q(activation__in=answers))
    last = dict(rows.order_by("activation").values_list("unit", "activation__meaning"))
    return {unit for unit, meaning in last.items() if meaning in ("warning", "evacuate")}


def _finish(incident: Incident, reason: Reason, person: str = "") -> None:
    now = timezone.now()
    incident.ended_at, incident.changed_at, incident.ending, incident.due_at = (
        now,
        now,
        reason,
        None,
    )
    incident.save()
    twins = list(twins_of(incident))
    # While another source still tells of it, what waits to sound is that source's too.
    if reason in (Reason.CANCELLED, Reason.CLOSED) or all(twin.ended_at for twin in twins):
        for decision in waiting().filter(incident__in=[incident, *twins], all_clear=False):
            withdraw(decision, decision.units, person or incident.source.actor)


def _all_clears(
    incident: Incident, units: set[int], by_people: set[int], lag_s: float
) -> list[Verdict]:
    verdicts, atlas, units = [], Atlas(), set(units)
    for rule in _rules(incident):
        own = atlas.clip(units, rule)
        units -= own
        action, reason = tempered(rule, lag_s, Reason.OVER)
        careful = milder(action, Action.PROPOSE)
        asked = own & by_people if careful != action else set()
        for which, plan in (
            (own - asked, (action, reason)),
            (asked, (careful, Reason.PERSON_WARNED)),
        ):
            if which:
                ranks = dict.fromkeys(which, 0) if plan[0] != Action.NONE else {}
                verdicts.append(Verdict(*plan, rule, rule.all_clear, ranks, lag_s))
    return verdicts


def _rules(incident: Incident) -> list[Rule]:
    """Those with an all-clear for this event. The one that acted last comes first."""
    acted = dict(incident.decisions.order_by("pk").values_list("rule", "pk"))
    rules = incident.source.rules.exclude(all_clear="").order_by("name")
    fitting = [rule for rule in rules if rule.pk in acted or takes_event(rule, incident.events)]
    return sorted(fitting, key=lambda rule: -acted.get(rule.pk, 0))
