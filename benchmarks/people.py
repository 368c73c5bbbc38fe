"""People figures from stored audiences, beside a fresh raster calculation."""

import random
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import planning
from benchmarks.measure import AREAS, command, seconds, study
from web.home import open_home

INSTALLED = "san_francisco/existing"
DEAD_SHARE = 22 / 60  # as a test found in St. Louis


def readiness(folder: Path) -> Iterator[str]:
    """San Francisco's own sirens, with some dead at random."""
    command("coverage", AREAS / f"{INSTALLED}.toml", "--out", folder / "plan")
    open_home(folder / "home")
    from django.utils import timezone

    from control.fleet.models import Unit
    from control.health.models import UnitHealth
    from control.people import table
    from control.people.commissioning import commission
    from control.people.readiness import overall
    from control.people.repairs import repair_queue

    commission(folder / "plan", simulated=True, actor="benchmark")
    units = list(Unit.objects.order_by("name"))
    alive = random.Random(1).sample(units, round(len(units) * (1 - DEAD_SHARE)))
    heard = {"sounding": False, "heard_at": timezone.now(), "stamp_ms": 0}
    heard["mqtt_until"] = timezone.now() + timedelta(hours=1)
    UnitHealth.objects.bulk_create(UnitHealth(unit=unit, **heard) for unit in alive)
    names, whole = {unit.name for unit in alive}, study(INSTALLED)
    rest = replace(whole, sirens=tuple(siren for siren in whole.sirens if siren.name in names))

    def afresh() -> None:
        table._by_zone.cache_clear()
        overall()

    ours, queue, raster = seconds(afresh, repair_queue, lambda: planning.assess(rest), repeats=3)
    figures, first = overall(), repair_queue()[:5]
    yield f"{len(units) - len(alive)} of {len(units)} dead; {figures['covered']:,} covered by all"
    yield f"warnable: {figures['warnable']:,} in {ours * 1e3:.0f} ms"
    yield f"a fresh raster: {planning.assess(rest).people_covered:,.0f} in {raster:.1f} s"
    regained = sum(row["people"] for row in first)
    yield f"the repair queue: {queue * 1e3:.0f} ms; its first five regain {regained:,}"


ALL = (readiness,)
