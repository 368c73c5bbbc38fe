"""Contacts and readings. Only a normal reading ends an alarm, and silence never does."""

import json
import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.areas import storable
from control.dispatch.scope import EVERYWHERE, Scope
from control.feeds import endings
from control.feeds.alerts import Alert, Part, Zone, one_line
from control.feeds.atlas import Atlas
from control.feeds.incidents import open_incident, standing, warn
from control.feeds.judging import Hearing
from control.feeds.models import Sensor, Source
from control.feeds.terms import LEVELS, Reason, highest
from control.fleet.models import Region
from control.voice import staging
from control.voice.sites import UnknownSite

MAX_BYTES = 4096
WORDS = dict.fromkeys(("true", "on", "closed", "alarm", "active"), 1.0)
WORDS |= dict.fromkeys(("false", "off", "open", "normal", "inactive"), 0.0)
# 1,250 could be a thousand times more or less.
DECIMAL_COMMA = re.compile(r"-?\d+,(\d{1,2}|\d{4,})")


def take_reading(source: Source, payload: bytes) -> None:
    with transaction.atomic():
        sensor, now = Sensor.objects.get(source=source), timezone.now()
        value = read_value(sensor, payload)
        _settle(sensor, now)
        for level, reached in _reached(sensor, value).items():
            if sensor.since.get(level, (None, ""))[0] != reached:
                sensor.since[level] = reached, now.isoformat()
        sensor.value = value
        _follow(sensor, now, fresh=True)


def keep_time(now: datetime) -> None:
    """A contact tells of its change once, so its delay has to run out by the clock."""
    for sensor in Sensor.objects.exclude(since={}):
        if _level(sensor, now, fresh=False) != sensor.level:
            with transaction.atomic():
                sensor.refresh_from_db()
                _follow(sensor, now, fresh=False)


def simulated_detectors() -> QuerySet[Sensor]:
    """Those that people may trip for practice, since no real unit is at their sites."""
    real = Region.objects.filter(site__isnull=False, units__simulated=False)
    heard = Region.objects.filter(Q(pk__in=real) | Q(parent__in=real))
    return Sensor.objects.exclude(role="").exclude(regions__in=heard)


def trip_simulated(name: str, *, actor: str, scope: Scope = EVERYWHERE) -> None:
    sensor = simulated_detectors().filter(source__name=name).first() if storable(name) else None
    if not (sensor and all(map(scope.holds_region, sensor.regions.values_list("pk", flat=True)))):
        raise UnknownSite(f"There is no detector {name[:100]!r} at a simulated site.")
    _trip(sensor, actor)


def _trip(sensor: Sensor, actor: str) -> None:
    regions = list(sensor.regions.values_list("pk", flat=True))
    staging.trip(sensor.source.name, sensor.role, regions, actor=actor)


def read_value(sensor: Sensor, payload: bytes) -> float:
    if len(payload) > MAX_BYTES:
        raise ControlError(f"A reading has at most {MAX_BYTES:,} bytes.")
    given: Any = payload.decode("utf-8-sig", errors="replace").strip("\0 \t\r\n")
    with suppress(ValueError, RecursionError):
        given = json.loads(given)
    if isinstance(given, dict | list):
        given = _field(given, sensor.field or "value")
    text = str(given).strip().lower()
    value = math.nan
    with suppress(ValueError):
        value = WORDS[text] if text in WORDS else float(_with_point(text))
    contact = sensor.threshold is None
    if (
        not math.isfinite(value)
        or (contact and value not in (0, 1))
        or (not contact and text in WORDS)
    ):
        if contact:
            raise ControlError(f"{one_line(given, 40)!r} is not a contact's state, such as 0 or 1.")
        raise ControlError(f"{one_line(given, 40)!r} is not a number.")
    low, high = sensor.lowest, sensor.highest
    if (low is not None and value < low) or (high is not None and value > high):
        raise ControlError(f"The reading {value:g} is outside the sensor's range.")
    return value


def _with_point(text: str) -> str:
    return text.replace(",", ".") if DECIMAL_COMMA.fullmatch(text) else text


def _field(given: Any, path: str) -> Any:
    try:
        for step in path.split("."):
            given = given[int(step) if isinstance(given, list) else step]
    except (LookupError, TypeError, ValueError):
        raise ControlError(f"The reading has no field {path!r}.") from None
    return given


def _reached(sensor: Sensor, value: float) -> dict[str, bool]:
    limits = {"yellow": sensor.early_threshold, "red": sensor.threshold}
    limits["red"] = 0.5 if sensor.threshold is None else sensor.threshold
    return {
        level: value <= limit if sensor.falling else value >= limit
        for level, limit in limits.items()
        if limit is not None
    }


def _level(sensor: Sensor, now: datetime, *, fresh: bool) -> str:
    levels = []
    for level, (reached, since) in sensor.since.items():
        lasted_s = abs(now - datetime.fromisoformat(since)).total_seconds()
        was = LEVELS.get(sensor.level, 0) >= LEVELS[level]
        stays = was and (reached or not fresh or lasted_s < sensor.reset_s)
        if stays or (reached and lasted_s >= sensor.delay_s):
            levels.append(level)
    return highest(*levels)


def _settle(sensor: Sensor, now: datetime) -> None:
    """A level that had been normal for long enough is over, so that reaching it again sounds."""
    level = _level(sensor, now, fresh=True) if sensor.since else sensor.level
    if LEVELS.get(level, 0) < LEVELS.get(sensor.level, 0):
        sensor.level = level
        for incident in standing().filter(source=sensor.source):
            incident.ranks = [(unit, LEVELS.get(level, 0)) for unit in incident.units]
            incident.save()


def _follow(sensor: Sensor, now: datetime, *, fresh: bool) -> None:
    before, source = sensor.level, sensor.source
    sensor.level = _level(sensor, now, fresh=fresh)
    sensor.save(update_fields=["value", "since", "level"])
    calm = fresh and not (sensor.level or any(reached for reached, _ in sensor.since.values()))
    if sensor.level == before and not calm:
        return
    if sensor.role and sensor.level == "red" != before:
        _trip(sensor, source.actor)
    if sensor.role and not source.rules.exists():
        return
    incident = standing().filter(source=source).first()
    if not sensor.level:
        if incident and calm:
            endings.clear(incident, 0)
    elif incident or LEVELS[sensor.level] > LEVELS.get(before, 0):  # a person may have closed it
        incident = incident or open_incident(source, f"sensor {source.name}", now)
        warn(incident, Hearing(_alert(sensor, now, fresh=fresh), Atlas(), now, now))


def _alert(sensor: Sensor, now: datetime, *, fresh: bool) -> Alert:
    source, regions = sensor.source, dict(sensor.regions.values_list("pk", "name"))
    limit = timedelta(seconds=source.silence_limit_s)
    silent = not fresh and (source.heard_at is None or now - source.heard_at > limit)
    part = Part(
        events=[source.name],
        severity=sensor.level,
        headline=source.name if sensor.threshold is None else f"{source.name}: {sensor.value:g}",
        zones=[Zone(description=", ".join(regions.values()), regions=list(regions))],
        starts_at=now,
    )
    return Alert(parts=[part], doubt=Reason.SILENT if silent else None)
