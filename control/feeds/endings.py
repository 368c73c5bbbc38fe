"""An incident's end, and the all-clear, which is given only where it is true."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from control import ControlError
from control.dispatch.issuing import stop_on
from control.dispatch.models import Activation, Delivery
from control.feeds.atlas import Atlas
from control.feeds.decisions import decide, decline, waiting, withdraw
from control.feeds.incidents import holds_back, is_taken, standing, twins_of
from control.feeds.judging import Verdict, restore_doubt, takes_event, tempered
from control.feeds.models import Incident, Rule
from control.feeds.terms import Action, Reason
from control.fleet.models import Unit

# A person's warning that has had no all-clear is taken to hold for this long.
PERSONS_WARNING = timedelta(hours=24)


def end(incident: Incident, reason: Reason, person: str = "") -> None:
    """With no all-clear. Call it inside a transaction."""
    _finish(incident, reason, person)
    decline(incident, reason, person)


def cancel(incident: Incident, only: Collection[int] | None = None) -> None:
    """Its issuer withdraws it, on `only` these units if they are given. Its sound stops."""
    _shrink(incident, Reason.CANCELLED, only)
    told = Activation.objects.filter(decision__incident__in=[incident, *twins_of(incident)])
    for activation in told.filter(ends_at__gt=timezone.now(), stopped_at=None):
        where = Q() if only is None else Q(unit__in=only)
        stop_on(activation, activation.deliveries.filter(where), incident.source.actor)
    decline(incident, Reason.CANCELLED)


def close(incident_id: int, *, actor: str) -> None:
    """For one whose source will never end it, and which would hold back all-clears."""
    with transaction.atomic():
        if not (incident := standing().filter(pk=incident_id).first()):
            raise ControlError(f"No alert {incident_id} is standing.")
        end(incident, Reason.CLOSED, actor)


def clear(
    incident: Incident,
    lag_s: float,
    only: Collection[int] | None = None,
    *,
    goes_on: bool = False,
    doubt: Reason | None = None,
) -> None:
    """The danger is over, on `only` these units if they are given. Call it inside a transaction."""
    warned = warned_by(incident)
    cleared = warned | incident.units if only is None else set(only)
    by_people = warned_by_people(timezone.now() - PERSONS_WARNING) & cleared
    # The dispatcher may have answered its proposal by sounding the sirens by hand.
    due = (warned & cleared) | (by_people & incident.units if is_taken(incident) else set())
    incident.owed = sorted(set(incident.owed) - cleared)
    _shrink(incident, Reason.OVER, only, goes_on=goes_on)
    held = _hold_back(incident, due)
    doubts = {unit: Reason.PERSON_WARNED if unit in by_people else doubt for unit in due - held}
    verdicts = list(_all_clears(incident, doubts, lag_s))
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
    members = defaultdict(set)  # as of now, since a siren may be newer than the alert
    pairs = Unit.regions.through.objects.filter(unit__in=units).values_list("region", "unit")
    for region, unit in pairs:
        members[region].add(unit)
    for other in standing().exclude(pk=ended.pk) if units else ():
        shared = (units & other.units).union(*(members[region] for region in other.regions))
        if shared and holds_back(other, ended):
            Incident.objects.filter(pk=other.pk).update(owed=sorted(shared.union(other.owed)))
            held |= shared
    return held


def warned_by_people(since: datetime) -> set[int]:
    """Units on which a person has ordered a warning since then, with no all-clear after it."""
    live = Activation.objects.filter(mode="live", requested_at__gt=since, staged=False)
    warning = Q(meaning__in=("warning", "evacuate"))
    cancelled = Q(number=None, stopped_at__isnull=False)
    own = live.filter(warning, decision=None).exclude(cancelled)
    if not (first := own.order_by("pk").first()):
        return set()
    answers = live.filter(meaning__in=("all-clear", "correction"), pk__gt=first.pk)
    answers = answers.exclude(number=None)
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


def _shrink(
    incident: Incident, reason: Reason, only: Collection[int] | None, *, goes_on: bool = False
) -> None:
    if only is not None and (goes_on or incident.units.difference(only)):
        incident.ranks = [pair for pair in incident.ranks if pair[0] not in only]
        incident.save()
        for decision in waiting().filter(incident=incident, all_clear=False):
            withdraw(decision, only, incident.source.actor)
    else:
        _finish(incident, reason)


def _all_clears(
    incident: Incident, doubts: dict[int, Reason | None], lag_s: float
) -> Iterator[Verdict]:
    """`doubts` has each unit that is due one, with any reason to ask a person first."""
    atlas, units = Atlas(), set(doubts)
    for rule in _rules(incident):
        old = restore_doubt(rule, timezone.now() - timedelta(seconds=lag_s))
        plans = {d: tempered(rule, lag_s, Reason.OVER, d or old) for d in set(doubts.values())}
        groups = defaultdict(list)
        for unit in atlas.clip(units, rule):
            groups[plans[doubts[unit]]].append(unit)
            units.remove(unit)
        for (action, reason), own in groups.items():
            ranks = {} if action == Action.NONE else dict.fromkeys(own, 0)
            yield Verdict(action, reason, rule, rule.all_clear, ranks, lag_s)


def _rules(incident: Incident) -> list[Rule]:
    """Those with an all-clear for this event. The one that acted last comes first."""
    acted = dict(incident.decisions.order_by("pk").values_list("rule", "pk"))
    rules = incident.source.rules.exclude(all_clear="").order_by("name")
    fitting = [rule for rule in rules if rule.pk in acted or takes_event(rule, incident.events)]
    return sorted(fitting, key=lambda rule: -acted.get(rule.pk, 0))
