"""A unit's readings over time, as lines against their normal range."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone

from control.health.diagnosis import LINK_POOR_PERCENT
from control.health.models import Sample
from web.pages.words import later

WIDTH, HEIGHT = 300, 60


@dataclass(frozen=True)
class Trend:
    field: str
    title: Any
    shown: tuple[int, int]
    normal: tuple[int, int]


TRENDS = [
    Trend("battery_percent", later("Battery, %"), (0, 100), (80, 100)),
    Trend("mains", later("Mains"), (0, 1), (1, 1)),
    Trend("link_percent", later("Heartbeats that arrived, %"), (0, 100), (LINK_POOR_PERCENT, 100)),
    Trend("temperature_c", later("Temperature, °C"), (-30, 70), (-5, 40)),
]


def trends(unit: Any, days: int) -> list[dict[str, Any]]:
    """`unit` is from `units_with_health`. Each line ends where the unit was last heard."""
    end = timezone.now()
    start, samples = end - timedelta(days=days), Sample.objects.filter(unit=unit).order_by("pk")
    rows = [*filter(None, [samples.filter(at__lt=start).last()]), *samples.filter(at__gte=start)]
    if rows:  # a new unit's few hours would be a dot at the end of a week
        start = min(max(start, rows[0].at), end - timedelta(hours=1))
    drawn = (_drawn(trend, rows, start, end, unit.heard_at or end) for trend in TRENDS)
    return [each for each in drawn if each["path"]]


def _drawn(
    trend: Trend, rows: Sequence[Sample], start: datetime, end: datetime, heard_at: datetime
) -> dict[str, Any]:
    def x(at: datetime) -> str:
        return f"{WIDTH * max(0, (at - start) / (end - start)):.1f}"

    def y(value: float) -> int:
        low, high = trend.shown
        return round(HEIGHT * (1 - min(max((value - low) / (high - low), 0), 1)))

    path, last = "", None
    for row in rows:
        value = getattr(row, trend.field)
        if last is not None:
            path += f"H{x(row.at)}"
        if value is not None:
            path += f"M{x(row.at)} {y(value)}" if last is None else f"V{y(value)}"
        last = value
    top, bottom = (y(value) for value in reversed(trend.normal))
    return {
        "trend": trend,
        "path": path and path + ("" if last is None else f"H{x(heard_at)}"),
        "band": (top, bottom - top),
        "start": start,
    }
