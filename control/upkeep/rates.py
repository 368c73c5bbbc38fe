"""Pass rates over a period, of scheduled and manual tests. Audible and silent never mix."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.models import PATIENCE, Activation, Delivery
from control.dispatch.scope import EVERYWHERE, Scope
from control.fleet.models import Unit
from control.upkeep import results
from control.upkeep.models import LeftOut, Outcome, Run
from control.upkeep.recurrence import find_zone
from control.upkeep.results import Tally
from control.upkeep.schedules import with_regions

USUAL_DAYS, MAX_DAYS = 30, 731
Row = dict[str, Any]


@dataclass(frozen=True)
class Period:
    """Whole days in a zone, both ends included."""

    since: date
    until: date
    zone: ZoneInfo

    @classmethod
    def of(cls, since: date | None, until: date | None, zone: str) -> "Period":
        place = find_zone(zone)
        until = until or timezone.now().astimezone(place).date()
        if not all(2000 <= day.year <= 2200 for day in (since or until, until)):
            raise ControlError("A period lies between the years 2000 and 2200.")
        since = since or until - timedelta(days=USUAL_DAYS - 1)
        if not 0 <= (until - since).days < MAX_DAYS:
            raise ControlError(f"A period is 1 to {MAX_DAYS} days; {since} to {until} is not.")
        return cls(since, until, place)

    def holds(self, field: str) -> Q:
        days = self.since, self.until + timedelta(days=1)
        start, end = (datetime.combine(day, time(), self.zone) for day in days)
        return Q(**{f"{field}__gte": start, f"{field}__lt": end})


class Rates:
    """Of the tests in one mode that are over, as far as they lie in the scope."""

    def __init__(self, mode: str, period: Period, scope: Scope = EVERYWHERE) -> None:
        self._mode, self._period, self._scope = mode, period, scope
        self._answered_by = timezone.now() - PATIENCE

    def total(self) -> Row:
        total = Tally()
        for tally in self._units.values():
            total.update(tally)
        return total.plain()

    def by_test(self) -> list[Row]:
        """The newest first, with the scheduled ones that were skipped or missed."""
        rows = sorted(self._tests(), key=lambda row: row["at"], reverse=True)
        return [row | {"at": row["at"].astimezone(self._period.zone).isoformat()} for row in rows]

    def by_region(self) -> list[Row]:
        """The worst first. A region counts all the units below it."""
        tallies: dict[int, Tally] = defaultdict(Tally)
        for region, unit in Unit.regions.through.objects.values_list("region", "unit"):
            if unit in self._units:
                tallies[region].update(self._units[unit])
        regions = self._scope.regions().order_by("code").values_list("pk", "code", "name")
        rows = [
            {"region": code, "name": name, **tallies[pk].plain()}
            for pk, code, name in regions
            if pk in tallies
        ]
        return sorted(rows, key=lambda row: row["pass_rate"] or 0)

    def by_unit(self) -> list[Row]:
        """Those that fell short most often first, then those most often left out."""
        names = Unit.objects.order_by("name").values_list("pk", "name")
        rows = [
            {"unit": name, **self._units[pk].plain()} for pk, name in names if pk in self._units
        ]
        return sorted(rows, key=lambda row: (row["passed"] - row["tested"], -row["left_out"]))

    @cached_property
    def _units(self) -> dict[int, Tally]:
        tallies = results.by_unit(self._deliveries())
        for unit, count in self._left_out("unit").items():
            tallies[unit]["left_out"] = count
        return dict(tallies)

    def _tests(self) -> Iterator[Row]:
        tallies, left_out = results.by_activation(self._deliveries()), self._left_out("run")
        for run in with_regions(self._runs().select_related("schedule")):
            tally = tallies.get(run.activation_id, Tally())
            tally["left_out"] = left_out.get(run.pk, 0)
            if regions := self._codes(run):
                what = {"activation": run.activation_id, "schedule": run.schedule.name}
                end = {"outcome": run.outcome, "reason": run.reason}
                yield {"at": run.due_at, **what, "regions": regions, **end, **tally.plain()}
        for test in with_regions(self._activations().filter(run=None).defer("area")):
            if test.pk in tallies:
                what = {"activation": test.pk, "schedule": None, "regions": self._codes(test)}
                end = {"outcome": Outcome.RAN.value, "reason": ""}
                yield {"at": test.started_at, **what, **end, **tallies[test.pk].plain()}

    def _runs(self) -> QuerySet[Run]:
        over = Q(activation=None) | self._over("activation__")
        return Run.objects.filter(self._period.holds("due_at"), over, mode=self._mode)

    def _activations(self) -> QuerySet[Activation]:
        """A missed test was never sent, so it says nothing of the units."""
        manual = Q(run=None) & self._period.holds("started_at") & self._over()
        scheduled = Q(run__in=self._runs().exclude(outcome=Outcome.MISSED))
        return Activation.objects.filter(manual | scheduled, mode=self._mode, number__isnull=False)

    def _over(self, prefix: str = "") -> Q:
        ended = Q(**{f"{prefix}ends_at__lte": self._answered_by})
        return ended | Q(**{f"{prefix}stopped_at__lte": self._answered_by})

    def _deliveries(self) -> QuerySet[Delivery]:
        return self._scope.deliveries().filter(activation__in=self._activations())

    def _left_out(self, field: str) -> dict[int, int]:
        rows = LeftOut.objects.filter(self._scope.holds("unit"), run__in=self._runs())
        return dict(rows.values_list(field).annotate(count=Count("pk")))

    def _codes(self, test: Run | Activation) -> list[str]:
        return sorted({c for region in test.regions.all() for c in self._scope.part_of(region)})
