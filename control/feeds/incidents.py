"""An incident's start and its changes. Call these inside `deciding`."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from control.feeds.alerts import Alert, one_line
from control.feeds.decisions import decide, decline, waiting, withdraw
from control.feeds.judging import Earlier, Hearing, Verdict
from control.feeds.models import TEXT_LENGTH, Bulletin, Decision, Incident, Source
from control.feeds.terms import Action, Reason

# Two sources tell of one alert if they agree on its start this closely.
TWINS_APART = timedelta(minutes=1)
# And of one rise in its severity, if they tell of it within this time.
TWIN_RISE = timedelta(minutes=5)
MAX_EVENTS = 50


def standing() -> QuerySet[Incident]:
    return Incident.objects.filter(ended_at=None).select_related("source")


def open_incident(source: Source, key: str, began_at: datetime) -> Incident:
    now = timezone.now()
    return Incident.objects.create(
        source=source, key=key, began_at=began_at, stamp=began_at, changed_at=now, seen_at=now
    )


def describe(incident: Incident, alert: Alert) -> None:
    if not alert.parts:
        return
    incident.titles = {}
    for part in alert.parts:
        incident.titles.setdefault(part.language[:2].lower(), part.headline)
    places = dict.fromkeys(zone.description for zone in alert.parts[0].zones)
    incident.place = one_line("; ".join(filter(None, places)), TEXT_LENGTH)


def warn(incident: Incident, hearing: Hearing) -> None:
    """Judge what the source now says of it."""
    before, rules = incident.severity, list(incident.source.rules.order_by("name"))
    _update(incident, hearing)
    incident.matched |= any(hearing.wanted(rule) for rule in rules)
    _withdraw_all_clears(incident)
    incident.save()
    Bulletin.objects.create(
        incident=incident,
        at=hearing.now,
        warning=hearing.alert.model_dump(mode="json", exclude_defaults=True),
    )
    _withdraw_outdated(incident, hearing)
    for verdict in hearing.judge(rules, list(_earlier(incident)), before):
        _replace_weaker(incident, decide(incident, verdict, hearing.atlas), verdict)
        if verdict.reason == Reason.SWAPPED:
            refuse(incident.source, f"{incident.title()}: {Reason.SWAPPED.label}")


def refuse(source: Source, cause: object) -> None:
    source.note(refusal=one_line(cause, TEXT_LENGTH), refused_at=timezone.now())


def note_lag(source: Source, sent_at: datetime) -> None:
    """What stood before a source was first heard says nothing of its lag."""
    if source.heard_at:
        now = timezone.now()
        lag_s = max((now - sent_at).total_seconds(), 0)
        source.note(last_lag_s=round(lag_s, 1), late_at=now if lag_s > source.lag_limit_s else None)


def twins_of(incident: Incident) -> QuerySet[Incident]:
    """The same alert, as other sources tell of it."""
    began_at, alike = incident.began_at, Incident.objects.filter(key=incident.key)
    close = alike.filter(began_at__range=(began_at - TWINS_APART, began_at + TWINS_APART))
    twins = close.exclude(source=incident.source).filter(Q(ended_at=None) | Q(stamp__gte=began_at))
    before = alike.filter(source=incident.source, pk__lt=incident.pk).order_by("pk").last()
    return twins.filter(began_at__gt=before.stamp) if before else twins


def _update(incident: Incident, hearing: Hearing) -> None:
    describe(incident, hearing.alert)
    warnings, now = hearing.warnings, hearing.now
    events = dict.fromkeys(event for each in warnings for event in each.part.events)
    incident.events = list(events)[:MAX_EVENTS] or incident.events
    incident.severity = hearing.severity or incident.severity
    # An area that shrinks has had no all-clear.
    incident.units = sorted(set(incident.units).union(*(each.units for each in hearing.current)))
    incident.regions = sorted(set(incident.regions).union(*(each.regions for each in warnings)))
    incident.due_at = min((at for e in warnings if (at := hearing.due_at(e)) > now), default=None)
    ends = [
        part.expires_at for part in hearing.alert.parts if part.expires_at and not part.all_clear
    ]
    incident.expires_at = max(ends, default=None)
    incident.changed_at, incident.missing = now, False


def _earlier(incident: Incident) -> Iterator[Earlier]:
    related = Decision.objects.filter(incident__in=[incident, *twins_of(incident)], all_clear=False)
    for decision in related.filter(sirens__gt=0).select_related("activation"):
        own = decision.incident_id == incident.pk
        sounded = bool(decision.activation and decision.activation.number)
        settled = sounded or decision.reason == Reason.DISMISSED
        yield Earlier(
            decision.scenario if own else None,
            Action.SOUND if settled else decision.action,
            sounded,
            dict(decision.ranks),
            fresh=not own and decision.at > timezone.now() - TWIN_RISE,
        )


def _withdraw_outdated(incident: Incident, hearing: Hearing) -> None:
    """What waits to sound where its rule no longer takes the alert."""
    covered = set().union(*(each.units for each in hearing.located))
    outdated: Sequence[bool] = [
        withdraw(each, covered - hearing.wanted(each.rule).keys(), incident.source.actor)
        for each in waiting().filter(incident=incident, all_clear=False)
        if each.rule
    ]
    if any(outdated):
        decline(incident, Reason.WITHDRAWN)


def _withdraw_all_clears(incident: Incident) -> None:
    for each in waiting().filter(all_clear=True):
        if holds_back(incident, each.incident):
            units = each.units.intersection(incident.units)
            if withdraw(each, units, incident.source.actor):
                incident.owed = sorted(units.union(incident.owed))
                decline(each.incident, Reason.HELD)


def holds_back(incident: Incident, ended: Incident) -> bool:
    """Whether an all-clear for the one that has ended would be untrue in the other's area."""
    return incident.matched or incident.events[:1] == ended.events[:1]


def _replace_weaker(incident: Incident, new: Decision, verdict: Verdict) -> None:
    """A milder signal that was still counting down would displace the new one."""
    for old in waiting().filter(incident=incident, all_clear=False, pk__lt=new.pk):
        starts = [each.activation.started_at for each in (old, new) if each.activation]
        if old.activation and not (new.activation and starts[1] <= starts[0]):
            continue
        units = [
            unit
            for unit, rank in old.ranks
            if unit in new.units and (old.scenario == new.scenario or rank < verdict.ranks[unit])
        ]
        withdraw(old, units, incident.source.actor)
