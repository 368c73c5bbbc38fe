"""Requirement B15: a source's silence, errors and lag are faults.

It runs outside the process that polls, so that it also notices when that stops.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from control.dispatch.scenarios import scenarios
from control.feeds.geocodes import unjoined
from control.feeds.models import Decision, Incident, Rule, Source, unheard_detectors
from control.feeds.terms import UKRAINE, UKRAINIAN
from control.health.faults import note_named
from control.health.kinds import FaultKind
from control.library import store

# A late or refused message stays a fault for this long.
REMEMBERED = timedelta(minutes=10)
UNANSWERED = timedelta(minutes=1)
KINDS = (
    FaultKind.SOURCE_SILENT,
    FaultKind.SOURCE_ERROR,
    FaultKind.SOURCE_LAG,
    FaultKind.SOURCE_MESSAGE,
    FaultKind.SOURCE_WEBHOOKS,
    FaultKind.UNPLACED,
    FaultKind.UNJOINED,
    FaultKind.RULE,
    FaultKind.PROPOSAL,
    FaultKind.DETECTOR,
)


def review(now: datetime) -> None:
    sources = list(Source.objects.all())
    found = {(kind, source.name) for source in sources for kind in troubles(source, now)}
    if sources:
        found.update(_of_decisions(now))
        found.update((FaultKind.RULE, rule.name) for rule in broken_rules())
        found.update((FaultKind.DETECTOR, each.source.name) for each in unheard_detectors())
    if any(source.kind in UKRAINIAN for source in sources):
        unplaced = Incident.objects.filter(ended_at=None).exclude(unplaced="")
        found.update(
            (FaultKind.UNPLACED, uid) for uid in unplaced.values_list("unplaced", flat=True)
        )
        if unjoined().filter(scheme=UKRAINE).exists():
            found.add((FaultKind.UNJOINED, ""))
    note_named(KINDS, found, now)


def troubles(source: Source, now: datetime) -> list[FaultKind]:
    def recent(moment: datetime | None) -> bool:
        return moment is not None and abs(now - moment) < REMEMBERED

    limit = timedelta(seconds=source.silence_limit_s)
    # A new one has as long again to make its first request.
    since = source.heard_at or source.changed_at + timedelta(seconds=source.interval_s)
    silent = now - since > limit or since - now > limit + timedelta(seconds=source.interval_s)
    signs = {
        FaultKind.SOURCE_ERROR: bool(source.error),
        FaultKind.SOURCE_SILENT: silent and not source.error,
        FaultKind.SOURCE_LAG: recent(source.late_at),
        FaultKind.SOURCE_MESSAGE: recent(source.refused_at),
        FaultKind.SOURCE_WEBHOOKS: source.misses_webhooks,
    }
    return [kind for kind, present in signs.items() if present]


def broken_rules() -> list[Rule]:
    """Those whose scenario, or its signal, has been removed or has changed its meaning."""
    signals = store.usable()
    meanings = {n: signals[s.signal].meaning for n, s in scenarios().items() if s.signal in signals}
    return [
        rule
        for rule in Rule.objects.all()
        if meanings.get(rule.scenario) in (None, "all-clear", "correction")
        or (rule.all_clear and meanings.get(rule.all_clear) != "all-clear")
    ]


def _of_decisions(now: datetime) -> Iterator[tuple[FaultKind, str]]:
    """An absent dispatcher must not keep a warning back unnoticed, and faults are mailed."""
    old = Decision.objects.filter(waiting=True, all_clear=False, at__lte=now - UNANSWERED)
    for name in old.values_list("incident__source__name", flat=True).distinct():
        yield FaultKind.PROPOSAL, name
