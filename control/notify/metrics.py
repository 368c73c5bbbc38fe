"""The network's state in Prometheus's text format. No label names a unit or a region."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import product
from typing import Any

from django.db.models import Count, Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from control.dispatch.models import State, present_state
from control.dispatch.requests import MODES
from control.dispatch.scope import Scope
from control.health.faults import standing
from control.health.kinds import FaultKind
from control.health.models import dispatch_is_ready
from control.health.overview import alarms, units_with_health
from control.notify.fault_output import all_is_well
from control.notify.models import Notice, Recipient
from control.people.readiness import overall

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
RECENT = timedelta(hours=1)
PEOPLE = {
    "people": ("uvaha_people", "People in the studies."),
    "covered": ("uvaha_people_covered", "People who would be warned if every siren worked."),
    "warnable": ("uvaha_people_warnable", "People who can be warned now."),
    "stale": ("uvaha_people_stale", "1 if units have changed since people were counted."),
}


def exposition(scope: Scope) -> bytes:
    return generate_latest(_Network(scope))


class _Network(Collector):
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def collect(self) -> Iterator[Metric]:
        for part in (_health, _activations, _people):
            yield from part(self._scope)
        yield from _server()


def _server() -> Iterator[Metric]:
    failing = Recipient.objects.exclude(failing_since=None)
    for name, words, value in (
        ("uvaha_dispatch_ready", "1 if an order would go out now.", dispatch_is_ready()),
        ("uvaha_system_fault", "1 if the general fault output shows a fault.", not all_is_well()),
        ("uvaha_notices_waiting", "Notices not yet acknowledged.", Notice.objects.count()),
        ("uvaha_recipients_failing", "Recipients whose last try failed.", failing.count()),
    ):
        yield GaugeMetricFamily(name, words, value)


def _health(scope: Scope) -> Iterator[Metric]:
    units = list(
        units_with_health().filter(scope.holds()).values_list("online", "ready", "sounding")
    )
    states = Counter(
        "ready" if ready else "disabled" if on else "offline" for on, ready, _ in units
    )
    counts = {state: states[state] for state in ("ready", "disabled", "offline")}
    yield _by("uvaha_units", "Units by state.", "state", counts)
    sounding = sum(bool(sounding) for *_, sounding in units)
    yield GaugeMetricFamily("uvaha_units_sounding", "Units that say that they sound.", sounding)
    faults = standing()
    if scope.roots is not None:
        shared = Exists(alarms(scope.units()).filter(pk=OuterRef("pk"), unit=None))
        faults = faults.filter(scope.holds("unit") | Q(shared))
    kinds = dict.fromkeys(FaultKind.values, 0) | _counted(faults, "kind")
    yield _by("uvaha_faults", "Standing faults, held and shelved ones too.", "kind", kinds)


def _activations(scope: Scope) -> Iterator[Metric]:
    now, none = timezone.now(), dict.fromkeys(MODES, 0)
    issued = scope.activations().exclude(number=None)
    total = CounterMetricFamily("uvaha_activations", "Activations ordered.", labels=["mode"])
    for mode, count in (none | _counted(issued, "mode")).items():
        total.add_metric([mode], count)
    yield total
    unstopped = scope.deliveries().filter(activation=OuterRef("pk"), stopped=False)
    stand = _counted(issued.filter(Exists(unstopped), ends_at__gt=now), "mode")
    yield _by("uvaha_activations_standing", "Neither ended nor stopped.", "mode", none | stand)
    recent = scope.deliveries().filter(activation__in=issued.filter(ends_at__gt=now - RECENT))
    rows = recent.annotate(now=present_state()).values_list("activation__mode", "now")
    counts = {(mode, state): count for mode, state, count in rows.annotate(Count("pk"))}
    words = "Deliveries of the activations whose end time is less than an hour ago, or to come."
    deliveries = GaugeMetricFamily("uvaha_deliveries", words, labels=["mode", "state"])
    for labels in product(MODES, State.values):
        deliveries.add_metric(labels, counts.get(labels, 0))
    yield deliveries


def _people(scope: Scope) -> Iterator[Metric]:
    """Unknown is no sample at all: a zero would read as "nobody can be warned"."""
    figures = overall(scope.roots)
    if figures["warnable"] is not None:
        for key, (name, words) in PEOPLE.items():
            yield GaugeMetricFamily(name, words, figures[key])


def _counted(rows: QuerySet[Any], field: str) -> dict[str, int]:
    return dict(rows.order_by().values_list(field).annotate(Count("pk")))


def _by(name: str, words: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = GaugeMetricFamily(name, words, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family
