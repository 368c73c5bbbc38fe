"""Adding, changing and removing sources."""

import math
import re
from typing import Any

from django.db import transaction
from django.db.models import Model
from django.utils import timezone

from control import ControlError
from control.dispatch.areas import find_regions
from control.feeds import endings
from control.feeds.decisions import waiting, withdraw
from control.feeds.incidents import standing
from control.feeds.models import URL_LENGTH, Sensor, Source, unheard_detectors
from control.feeds.terms import UKRAINIAN, Kind, Reason
from control.feeds.ukraine.signatures import public_key
from control.fleet.models import NAME_LENGTH, new_secret
from control.http_client import is_loopback, is_url, origin
from control.logbook.models import record
from control.signals.catalogue import NAME, NAME_RULE
from control.voice.stages import Role

MAX_SOURCES, MAX_HOSTS = 500, 20
DAY_S = 86_400
SENSING = (
    "role",
    "field",
    "threshold",
    "early_threshold",
    "falling",
    "delay_s",
    "reset_s",
    "lowest",
    "highest",
)
POLLING = "url", "token", "poll_s", "silence_s", "lag_s"
SETTINGS: dict[str, tuple[str, ...]] = {
    Kind.CAP: (*POLLING, "hosts", "private"),
    Kind.UKRAINEALARM: (*POLLING, "webhook_url", "public_key"),
    Kind.ALERTS_IN_UA: POLLING,
    Kind.SENSOR: ("regions", *SENSING, "silence_s"),
}
URLS: dict[str, str] = {
    Kind.UKRAINEALARM: "https://api.ukrainealarm.com",
    Kind.ALERTS_IN_UA: "https://api.alerts.in.ua",
}
# alerts.in.ua asks for at most 8 to 10 requests a minute, and bans those who pass 12.
LEAST_POLL_S: dict[str, int] = {Kind.CAP: 5, Kind.UKRAINEALARM: 3, Kind.ALERTS_IN_UA: 8}
HOST = re.compile(r"([a-z0-9.-]{1,253}|\[[0-9a-f:]+\])(:\d{1,5})?")


def find_source(name: str) -> Source:
    if NAME.fullmatch(name) and (source := Source.objects.filter(name=name).first()):
        return source
    raise ControlError(f"There is no source {name[:100]!r}.")


def set_source(
    name: str, kind: str | None = None, *, actor: str, settings: dict[str, Any]
) -> Source:
    """Add one, or change the settings that are given. None puts a number back to its default."""
    if not NAME.fullmatch(name):
        raise ControlError(f"A source's name is {NAME_RULE}.")
    with transaction.atomic():
        source = Source.objects.filter(name=name).first() or _new(name, kind)
        if kind not in (None, source.kind):
            raise ControlError(f"Source {name!r} is of the kind {source.kind}, and that stays.")
        if unknown := settings.keys() - set(SETTINGS[source.kind]):
            raise ControlError(f"A source of the kind {source.kind} has no {min(unknown)}.")
        before = source.url, source.token, source.webhook_url
        _assign(source, {k: v for k, v in settings.items() if k not in ("regions", *SENSING)})
        _check(source)
        if (
            source.token == before[1]
            and before[0]
            and origin(source.url or before[0]) != origin(before[0])
        ):
            source.token = ""  # it was meant for another server
        if (source.url, source.token, source.webhook_url) != before:
            source.errands, source.stamp, source.unhooked = {}, None, 0
        if (source.url, source.token) != before[:2]:
            source.poll_at, source.error = None, ""
        source.changed_at = timezone.now()
        source.save()
        if source.kind == Kind.SENSOR:
            _set_sensor(source, settings)
        record("source-set", actor, source=name, source_kind=source.kind, **shown_settings(source))
    return source


def renew_token(name: str, *, actor: str) -> Source:
    with transaction.atomic():
        source = find_source(name)
        source.note(salt=new_secret())
        record("source-token-renewed", actor, source=name)
    return source


def remove_source(name: str, *, actor: str) -> None:
    """With its rules and its past alerts. What sounds goes on, and no all-clear is given."""
    with transaction.atomic():
        source = find_source(name)
        for incident in standing().filter(source=source).exclude(ranks=[]):
            endings.end(incident, Reason.CLOSED, actor)
        for decision in waiting().filter(incident__source=source):
            withdraw(decision, decision.units, actor)
        record("source-removed", actor, source=name, rules=[r.name for r in source.rules.all()])
        source.delete()


def settings_of(source: Source) -> dict[str, Any]:
    """With its secrets."""
    if source.kind != Kind.SENSOR:
        return {key: getattr(source, key) for key in SETTINGS[source.kind]}
    sensor = Sensor.objects.get(source=source)
    regions = sorted(sensor.regions.values_list("code", flat=True))
    own = {key: getattr(sensor, key) for key in SENSING}
    return {"regions": regions, **own, "silence_s": source.silence_s}


def shown_settings(source: Source) -> dict[str, Any]:
    """With no secret, and with the defaults that apply."""
    shown = settings_of(source)
    usual = {"poll_s": source.interval_s, "silence_s": source.silence_limit_s}
    for key, value in (usual | {"lag_s": source.lag_limit_s}).items():
        shown |= {key: value or None} if key in shown else {}
    shown |= {key: origin(shown[key]) for key in ("url", "webhook_url") if shown.get(key)}
    return shown | {key: bool(shown[key]) for key in ("token", "public_key") if key in shown}


def cautions(source: Source) -> list[str]:
    warnings = []
    if source.url.startswith("http:") and not is_loopback(source.url):
        warnings.append("Without https, anyone on the way can send this source's alerts.")
    if source.kind == Kind.UKRAINEALARM and source.interval_s < 61:
        warnings.append("api.ukrainealarm.com is said to allow a token one request a minute.")
    if source.kind == Kind.ALERTS_IN_UA:
        warnings.append("alerts.in.ua advises against its use for critical infrastructure.")
    if source.kind in UKRAINIAN:
        warnings.append("This feed relays alerts. It is not the state's control channel.")
    return warnings


def _new(name: str, kind: str | None) -> Source:
    if kind not in Kind.values:
        raise ControlError(f"A new source needs a kind, one of: {', '.join(Kind.values)}.")
    if Source.objects.count() >= MAX_SOURCES:
        raise ControlError(f"There may be at most {MAX_SOURCES} sources.")
    return Source(name=name, kind=kind)


def _assign(row: Model, settings: dict[str, Any]) -> None:
    for key, value in settings.items():
        field: Any = row._meta.get_field(key)
        setattr(row, key, field.get_default() if value is None else value)


def _check(source: Source) -> None:
    source.token, source.hosts = source.token.strip(), [h.strip().lower() for h in source.hosts]
    if source.kind in UKRAINIAN:
        source.url = source.url.rstrip("/").removesuffix("/api/v3") or URLS[source.kind]
        if not source.token and source.url == URLS[source.kind]:
            raise ControlError("This feed needs the token that its owners gave you.")
        if Source.objects.filter(kind=source.kind, url=source.url).exclude(pk=source.pk).exists():
            raise ControlError(
                "Another source polls this feed, and both would pass its rate limit."
            )
    for url in filter(None, (source.url, source.webhook_url)):
        if len(url) > URL_LENGTH or not is_url(url):
            raise ControlError(
                f"An address is https://HOST/..., of up to {URL_LENGTH:,} characters."
            )
    if not re.fullmatch(f"[ -~]{{0,{URL_LENGTH}}}", source.token):
        raise ControlError("A token is one line of Latin letters, digits and signs.")
    if len(source.hosts) > MAX_HOSTS or not all(map(HOST.fullmatch, source.hosts)):
        raise ControlError(
            f"Give up to {MAX_HOSTS} hosts, each as example.org or example.org:8443."
        )
    if source.public_key:
        public_key(source.public_key)
    if source.poll_s is not None:
        near = not source.url or is_loopback(source.url)
        _within("poll_s", source.poll_s, 1 if near else LEAST_POLL_S[source.kind], 3600)
    if source.silence_s is not None:
        _within("silence_s", source.silence_s, source.interval_s + 2, 7 * DAY_S)
    if source.lag_s is not None:
        _within("lag_s", source.lag_s, 1, DAY_S)


def _set_sensor(source: Source, settings: dict[str, Any]) -> None:
    sensor = Sensor.objects.filter(source=source).first() or Sensor(source=source)
    before = [getattr(sensor, key) for key in ("field", "threshold", "early_threshold", "falling")]
    had_role = bool(sensor.role)
    _assign(sensor, {key: value for key, value in settings.items() if key in SENSING})
    red, yellow, low, high = sensor.threshold, sensor.early_threshold, sensor.lowest, sensor.highest
    if not all(math.isfinite(each) for each in (red, yellow, low, high) if each is not None):
        raise ControlError("A sensor's limits must be numbers.")
    if yellow is not None and (red is None or (yellow <= red if sensor.falling else yellow >= red)):
        raise ControlError("The early threshold must be reached before the threshold.")
    if red is not None and not (red if low is None else low) <= red <= (
        red if high is None else high
    ):
        raise ControlError("The threshold lies outside the sensor's range.")
    if sensor.role not in ("", *Role.values):
        raise ControlError(f"A sensor's role is one of: {', '.join(Role.values)}.")
    if sensor.role and not had_role and settings.get("reset_s") is None:
        sensor.reset_s = 0  # a panel has judged its contact already, and every closing counts
    if len(sensor.field) > NAME_LENGTH or not sensor.field.isprintable():
        raise ControlError("A field is a path such as uplink.level.")
    _within("delay_s", sensor.delay_s, 0, DAY_S)
    _within("reset_s", sensor.reset_s, 0, DAY_S)
    if before != [sensor.field, red, yellow, sensor.falling]:
        sensor.since = {}
    sensor.save()
    if "regions" in settings:
        sensor.regions.set(find_regions(settings["regions"] or ()))
    if not sensor.regions.exists():
        raise ControlError("A sensor needs the regions that its alarm is for.")
    if unheard_detectors().filter(pk=sensor.pk).exists():
        raise ControlError("A sensor with a role needs a site's zone, with units, as its region.")


def _within(setting: str, value: int, least: int, most: int) -> None:
    if not least <= value <= most:
        raise ControlError(f"{setting} must be from {least} to {most}.")
