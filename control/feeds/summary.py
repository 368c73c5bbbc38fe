"""Sources, alerts and proposals as plain values, for the API, the pages and the command line."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import Q
from django.utils import timezone

from control.dispatch.scenarios import scenarios
from control.dispatch.scope import EVERYWHERE, Scope
from control.feeds import rules
from control.feeds.models import Decision, Incident, Rule, Sensor, Source
from control.feeds.proposals import open_proposals
from control.feeds.supervision import broken_rules, troubles
from control.feeds.terms import Reason
from control.health.kinds import FaultKind

MOST_SEARCHED, MOST_DECISIONS = 2000, 12


def sources() -> list[dict[str, Any]]:
    """With no secret. A reading that has gone stale is unknown."""
    now, sensors, rows = timezone.now(), Sensor.objects.in_bulk(), []
    for source in Source.objects.order_by("name"):
        found, sensor = troubles(source, now), sensors.get(source.pk)
        mute = {FaultKind.SOURCE_SILENT, FaultKind.SOURCE_ERROR}.intersection(found)
        refused = FaultKind.SOURCE_MESSAGE in found
        rows.append(
            {
                "name": source.name,
                "kind": source.kind,
                "state": "faulty" if found else "ok" if source.heard_at else "new",
                "faults": [str(kind) for kind in found],
                "cause": source.error or (source.refusal if refused else None),
                "heard_at": _iso(source.heard_at),
                "lag_s": source.last_lag_s,
                "value": sensor.value if sensor and not mute else None,
                "level": (sensor.level or None) if sensor else None,
            }
        )
    return sorted(rows, key=lambda row: row["state"] != "faulty")


def listed_rules() -> list[dict[str, Any]]:
    broken = {rule.pk for rule in broken_rules()}
    return [
        {"name": rule.name, **rules.described(rule), "broken": rule.pk in broken}
        for rule in Rule.objects.select_related("source").order_by("name")
    ]


def proposals(scope: Scope = EVERYWHERE, language: str = "en") -> list[dict[str, Any]]:
    """The oldest first, each as far as it lies in the scope."""
    if not (found := list(open_proposals())):
        return []
    own, known = _units(scope), scenarios()
    return [
        {
            "id": each.pk,
            "source": each.incident.source.name,
            "alert": each.incident.title(language),
            "place": each.incident.place,
            "severity": each.incident.severity,
            "scenario": each.scenario,
            "title": known[each.scenario].title if each.scenario in known else each.scenario,
            "all_clear": each.all_clear,
            "reason": Reason(each.reason).label,
            "lag_s": each.lag_s,
            "at": _iso(each.at),
            "units": count,
        }
        for each in found
        if (count := len(each.units if own is None else each.units & own))
    ]


def incidents(scope: Scope = EVERYWHERE, *, far_too: bool = False) -> Sequence[Incident]:
    """Those that stand first. Unless `far_too`, only those near sirens or of an unknown place."""
    found = Incident.objects.select_related("source")
    if not far_too or scope.roots is not None:
        near = ~Q(ranks=[]) | ~Q(unplaced="") | Q(pk__in=_acted_on())
        found = found.filter(near)
    listed = [
        *found.filter(ended_at=None).order_by("-changed_at")[:MOST_SEARCHED],
        *found.exclude(ended_at=None).order_by("-changed_at")[:MOST_SEARCHED],
    ]
    own = _units(scope)
    return [each for each in listed if own is None or not own.isdisjoint(each.units)]


def of_incidents(listed: Sequence[Incident], language: str = "en") -> list[dict[str, Any]]:
    decisions = defaultdict(list)
    rows = Decision.objects.filter(incident__in=listed).select_related("rule").defer("ranks")
    for each in rows.order_by("pk"):
        decisions[each.incident_id].append(
            {
                "at": _iso(each.at),
                "actor": each.actor,
                "by_person": each.reason in (Reason.ACCEPTED, Reason.DISMISSED, Reason.CLOSED),
                "rule": each.rule.name if each.rule else None,
                "action": each.action,
                "reason": Reason(each.reason).label,
                "scenario": each.scenario or None,
                "units": each.sirens,
                "lag_s": each.lag_s,
                "activation": each.activation_id,
            }
        )
    return [
        {
            "id": each.pk,
            "source": each.source.name,
            "alert": each.title(language),
            "place": each.place,
            "severity": each.severity,
            "began_at": _iso(each.began_at),
            "ended_at": _iso(each.ended_at),
            "decisions": decisions[each.pk][-MOST_DECISIONS:],
        }
        for each in listed
    ]


def _acted_on() -> Any:
    return Decision.objects.filter(sirens__gt=0).values("incident")


def _units(scope: Scope) -> set[int] | None:
    return None if scope.roots is None else set(scope.units().values_list("pk", flat=True))


def _iso(moment: datetime | None) -> str | None:
    return moment.isoformat() if moment else None
