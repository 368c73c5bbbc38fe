"""An incident's start and its changes. Call these inside a transaction."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from control.feeds.alerts import Alert, one_line
from control.feeds.decisions import decide, decline, waiting, withdraw
from control.feeds.geocodes import knows_scheme
from control.feeds.judging import Earlier, Hearing, Past, Verdict, takes, takes_event
from control.feeds.models import TEXT_LENGTH, Bulletin, Decision, Incident, Mention, Rule, Source
from control.feeds.terms import RANKS, UKRAINIAN, Action, Kind, Reason

# Two sources tell of one alert if they agree on its start this closely.
TWINS_APART = timedelta(minutes=1)
# Or, whatever their starts, if the other has listed it this lately.
TWIN_SEEN = timedelta(minutes=3)
# They tell of one rise in its severity if they do so within this time.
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
    incident.titles = alert.titles()
    places = dict.fromkeys(zone.description for zone in alert.parts[0].zones)
    incident.place = one_line("; ".join(filter(None, places)), TEXT_LENGTH)


def warn(incident: Incident, hearing: Hearing) -> None:
    """Judge what the source now says of it."""
    rules, twins = list(incident.source.rules.order_by("name")), list(twins_of(incident))
    before = dict(incident.ranks), incident.events
    _update(incident, hearing)
    waits = list(waiting().filter(Q(all_clear=True) | Q(incident__in=[incident, *twins])))
    _withdraw_all_clears(incident, [each for each in waits if each.all_clear])
    incident.save()
    Bulletin.objects.create(
        incident=incident,
        at=hearing.now,
        warning=hearing.alert.model_dump(mode="json", exclude_defaults=True),
    )
    waits = [each for each in waits if not each.all_clear]
    _withdraw_outdated(incident, hearing, waits)
    earlier = list(_earlier(incident, twins)) if before[0] or twins else []
    for verdict in hearing.judge(rules, Past(*before, earlier)):
        _replace_weaker(decide(incident, verdict, hearing.atlas), waits)
        if _looks_misplaced(verdict, hearing, rules):
            refuse(incident.source, f"{incident.title()}: {Reason(verdict.reason).label}")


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
    began_at, kind = incident.began_at, incident.source.kind
    alike = Source.objects.filter(kind__in=UKRAINIAN if kind in UKRAINIAN else [kind])
    if kind == Kind.SENSOR or alike.count() < 2:
        return Incident.objects.none()
    others = Incident.objects.exclude(source=incident.source).exclude(key="")
    others = others.filter(Q(ended_at=None) | Q(stamp__gte=began_at))
    if kind == Kind.CAP:
        own = incident.mentions
        shared = Mention.objects.filter(
            identifier__in=own.values("identifier"), sent_at__in=own.values("sent_at")
        )
        return others.filter(pk__in=shared.values("incident"))
    close = Q(began_at__range=(began_at - TWINS_APART, began_at + TWINS_APART))
    told_now = Q(ended_at=None, missing=False, seen_at__gt=timezone.now() - TWIN_SEEN)
    twins = others.filter(close | told_now, key=incident.key)
    # One that began before this source's last alert there had ended is that one's twin.
    earlier = incident.source.incidents.filter(key=incident.key, pk__lt=incident.pk)
    before = earlier.order_by("pk").last()
    return twins.filter(began_at__gt=before.stamp) if before else twins


def is_taken(incident: Incident) -> bool:
    """Whether any of its source's rules is for its event and severity."""
    return any(
        takes_event(rule, incident.events) and incident.severity in (rule.severities or RANKS)
        for rule in incident.source.rules.all()
    )


def _update(incident: Incident, hearing: Hearing) -> None:
    describe(incident, hearing.alert)
    warnings, now = hearing.warnings, hearing.now
    incident.events = hearing.events[:MAX_EVENTS] or incident.events
    incident.severity = hearing.severity or incident.severity
    # An area that shrinks has had no all-clear.
    incident.ranks = sorted((dict(incident.ranks) | hearing.ranks()).items())
    incident.regions = sorted(set(incident.regions).union(*(each.regions for each in warnings)))
    incident.due_at = min((at for e in warnings if (at := hearing.due_at(e)) > now), default=None)
    ends = [each.part.expires_at for each in warnings] + [incident.expires_at]
    incident.expires_at = max(filter(None, ends), default=None)
    incident.changed_at, incident.missing = now, False


def _earlier(incident: Incident, twins: Sequence[Incident]) -> Iterator[Earlier]:
    related = Decision.objects.filter(incident__in=[incident, *twins], all_clear=False)
    for decision in related.filter(sirens__gt=0).select_related("activation"):
        of_twin, activation = decision.incident_id != incident.pk, decision.activation
        sounded = bool(activation and activation.number)
        refused = decision.reason == Reason.DISMISSED or (activation and activation.stopped_at)
        yield Earlier(
            decision.scenario,
            Action.SOUND if sounded or refused else decision.action,
            sounded,
            dict(decision.ranks),
            of_twin,
            fresh=of_twin and decision.at > timezone.now() - TWIN_RISE,
        )


def _looks_misplaced(verdict: Verdict, hearing: Hearing, rules: Sequence[Rule]) -> bool:
    """Most of a national feed's codes are not ours, but then we know some of their kind."""
    if verdict.reason != Reason.UNKNOWN_CODES:
        return verdict.reason == Reason.SWAPPED
    parts = [e.part for e in hearing.current if any(takes(rule, e.part) for rule in rules)]
    schemes = {scheme for part in parts for zone in part.zones for scheme, _ in zone.geocodes}
    return bool(schemes) and not any(map(knows_scheme, schemes))


def _withdraw_outdated(incident: Incident, hearing: Hearing, waits: Sequence[Decision]) -> None:
    """What waits to sound where its rule no longer takes the alert."""
    covered = set().union(*(each.units for each in hearing.located))
    outdated: Sequence[bool] = [
        withdraw(each, covered - hearing.wanted(each.rule).keys(), incident.source.actor)
        for each in waits
        if each.rule and each.incident_id == incident.pk
    ]
    if any(outdated):
        decline(incident, Reason.WITHDRAWN)


def _withdraw_all_clears(incident: Incident, all_clears: Sequence[Decision]) -> None:
    for each in all_clears:
        if holds_back(incident, each.incident):
            units = each.units.intersection(incident.units)
            if withdraw(each, units, incident.source.actor):
                incident.owed = sorted(units.union(incident.owed))
                decline(each.incident, Reason.HELD)


def holds_back(incident: Incident, ended: Incident) -> bool:
    """Whether an all-clear for the one that has ended would be untrue in the other's area."""
    return incident.events[:1] == ended.events[:1] or is_taken(incident)


def _replace_weaker(new: Decision, waits: Sequence[Decision]) -> None:
    """A milder signal that was still counting down would displace the new one."""
    ranks = dict(new.ranks)
    for old in waits:
        sooner = old.activation and new.activation
        if old.activation and not (sooner and sooner.started_at <= old.activation.started_at):
            continue
        alike = old.scenario == new.scenario or old.incident_id != new.incident_id
        units = [u for u, rank in old.ranks if u in ranks and (alike or rank < ranks[u])]
        withdraw(old, units, new.actor)
