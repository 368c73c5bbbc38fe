"""What the two APIs send, in one shape. An entry that cannot be read is never taken for calm."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from django.utils import timezone

from control import ControlError
from control.feeds.alerts import one_line
from control.feeds.terms import LEVELS, highest

# Both APIs' names for a threat, and ours, where it is not theirs in small letters.
EVENTS = {"air": "air-raid", "artillery": "shelling", "artillery-shelling": "shelling"}
MAX_ENTRIES, MAX_LEVELS = 10_000, 5
# A time further ahead is a mistake, and would outrank every message that follows.
AHEAD = timedelta(minutes=1)
MALFORMED = KeyError, TypeError, ValueError, AttributeError, OverflowError


@dataclass(frozen=True)
class Place:
    uid: str
    name: str = ""
    lineage: tuple[str, ...] = ()  # the names of its oblast and raion
    parent: str = ""


@dataclass(frozen=True)
class Threat:
    place: Place
    event: str
    level: str  # empty if it gives none
    began_at: datetime
    stamp: datetime  # of its last change
    level_at: datetime  # when its level began
    over: bool = False

    @property
    def key(self) -> str:
        return f"{self.place.uid} {self.event}"


@dataclass
class Snapshot:
    threats: dict[str, Threat] = field(default_factory=dict)
    stamp: datetime | None = None
    flaw: str = ""  # with one, it can start alerts but end none
    exact_starts: bool = False  # `began_at` moves only when the alert is another


def ukrainealarm_alerts(body: bytes) -> Snapshot:
    return _snapshot(_json(body), _of_region)


def alerts_in_ua(body: bytes) -> Snapshot:
    whole = _json(body)
    snapshot = _snapshot(whole.get("alerts") if isinstance(whole, dict) else None, _of_alert)
    snapshot.exact_starts = True
    with suppress(*MALFORMED):
        stamp = datetime.strptime(whole["meta"]["last_updated_at"], "%Y/%m/%d %H:%M:%S %z")
        snapshot.stamp = min(stamp, timezone.now() + AHEAD)
    return snapshot


def ukrainealarm_webhook(body: bytes) -> list[Threat]:
    hook = _json(body)
    try:
        if "activeAlerts" in hook:  # as the API's own description has it; that can end nothing
            return list(_of_region(hook))
        levels = hook.get("activeAlertLevels") or []
        starts = {"activate": True, "deactivate": False}[hook["status"].lower()]
        if starts and not levels:
            levels = [{"alertLevel": hook.get("alertLevel")}]
        elif "activeAlertLevels" not in hook and hook.get("alertLevel") in ("Red", "Yellow"):
            return []  # the end of one level, with no word of the other: a list will tell
        level, moments, own = _levels(levels, "alertLevel", "createdAt")
        at, place = _time(hook["createdAt"]), Place(_uid(hook["regionId"]))
        began_at = min([at, *moments])
        event = _event(hook["alarmType"])
        return [Threat(place, event, level, began_at, at, own or at, over=not levels)]
    except MALFORMED:
        raise ControlError("The webhook is not one of an alert's start or end.") from None


def ukrainealarm_regions(body: bytes) -> list[Place]:
    def below(nodes: Any, parent: Place | None) -> Iterator[Place]:
        lineage = (*parent.lineage, parent.name) if parent else ()
        for node in nodes or () if len(lineage) < MAX_LEVELS else ():
            name = one_line(node["regionName"], 200)
            yield (
                place := Place(_uid(node["regionId"]), name, lineage, parent.uid if parent else "")
            )
            yield from below(node.get("regionChildIds"), place)

    with suppress(*MALFORMED):
        if 0 < len(places := list(below(_json(body)["states"], None))) <= MAX_ENTRIES:
            return places
    raise ControlError("Its answer is not a list of regions.")


def _json(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise ControlError("What it sent is not JSON.") from None


def _snapshot(entries: Any, read: Callable[[Any], Iterator[Threat]]) -> Snapshot:
    if not isinstance(entries, list) or len(entries) > MAX_ENTRIES:
        raise ControlError("Its answer is not a list of alerts.")
    snapshot = Snapshot()
    for number, entry in enumerate(entries, 1):
        try:
            for threat in read(entry):
                other = snapshot.threats.get(threat.key, threat)
                snapshot.threats[threat.key] = max(other, threat, key=_weight)
        except MALFORMED:
            snapshot.flaw = f"Entry {number} of its list cannot be read, so no alert is ended."
    return snapshot


def _weight(threat: Threat) -> tuple[int, bool, float]:
    return LEVELS.get(threat.level, 0), bool(threat.place.name), -threat.began_at.timestamp()


def _of_region(region: Any) -> Iterator[Threat]:
    """A region repeats its ancestors' alerts, and each alert says where it was declared."""
    own = _uid(region["regionId"])
    if not isinstance(region["activeAlerts"], list):
        raise TypeError
    for alert in region["activeAlerts"]:
        uid = _uid(alert.get("regionId") or own)
        name = one_line(region.get("regionName") or "", 200) if uid == own else ""
        level, moments, since = _levels(
            alert.get("activeAlertLevels") or [], "alertLevel", "createdAt"
        )
        moments.append(_time(alert["lastUpdate"]))
        times = min(moments), max(moments), since or max(moments)
        yield Threat(Place(uid, name), _event(alert["type"]), level, *times)


def _of_alert(alert: Any) -> Iterator[Threat]:
    if alert.get("finished_at"):
        return
    title = one_line(alert.get("location_title") or "", 200)
    above = (one_line(alert.get(key) or "", 200) for key in ("location_oblast", "location_raion"))
    place = Place(_uid(alert["location_uid"]), title, tuple(n for n in above if n and n != title))
    threats = [{"level": alert.get("alert_level")}, *(alert.get("threats") or [])]
    level, moments, own = _levels(threats, "level", "started_at")
    began_at = _time(alert["started_at"])
    # `updated_at` also moves for a mere note, so it dates only a level that has no time.
    moments = moments or [_time(alert.get("updated_at") or alert["started_at"])]
    stamp = max(began_at, *moments)
    yield Threat(place, _event(alert["alert_type"]), level, began_at, stamp, own or stamp)


def _levels(
    entries: Any, level_key: str, time_key: str
) -> tuple[str, list[datetime], datetime | None]:
    """The highest level, the times of all, and the latest time of the highest."""
    names = [str(entry.get(level_key)).lower() for entry in entries]
    level = highest(*(name for name in names if name in LEVELS))
    timed = [
        (n, _time(e[time_key])) for n, e in zip(names, entries, strict=True) if e.get(time_key)
    ]
    return level, [at for _, at in timed], max((at for n, at in timed if n == level), default=None)


def _uid(value: object) -> str:
    if not (text := str(value).strip()).isascii() or len(text) > 12 or not text.isdecimal():
        raise ValueError
    return str(int(text))


def _event(name: str) -> str:
    plain = one_line(name.lower(), 40).replace("_", "-")
    return EVENTS.get(plain, plain)


def _time(text: str) -> datetime:
    """To the second, since a webhook and a list give one moment to different places."""
    moment = datetime.fromisoformat(text)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return min(moment.astimezone(UTC), timezone.now() + AHEAD).replace(microsecond=0)
