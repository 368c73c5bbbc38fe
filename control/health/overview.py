"""Units and faults as a person should see them now."""

from datetime import datetime
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, When
from django.utils import timezone

from control.fleet.models import Links, Unit
from control.health.faults import standing
from control.health.kinds import DISABLING, HIGH, MEDIUM, FaultKind
from control.health.models import Fault

# Of units: live speech and messages need a loudspeaker, and are too much for LoRa.
NO_SPEECH = ~Q(links__in=[Links.MQTT, Links.BOTH]) | Q(health__speaker=False)


def standing_faults() -> QuerySet[Fault]:
    """Those of units: the disabling ones first, then the newest."""
    gravity = Case(When(kind__in=DISABLING, then=0), default=1)
    faults = standing().exclude(unit=None).select_related("unit")
    return faults.order_by(gravity, "-raised_at", "pk")


def link_is_up(via: str, now: datetime) -> Q:
    """Of units."""
    return Q(**{f"health__{via}_until__gt": now})


def units_with_health() -> QuerySet[Any]:
    """Each unit, with whether it is online, on each link, and ready, and its chief readings."""
    mqtt, lora = (link_is_up(via, timezone.now()) for via in ("mqtt", "lora"))
    online = mqtt | lora
    disabled = Exists(standing().filter(unit=OuterRef("pk"), kind__in=DISABLING))
    return Unit.objects.order_by("name").annotate(
        online=Case(When(online, then=True), default=False),
        mqtt_up=Case(When(mqtt, then=True), default=False),
        lora_up=Case(When(lora, then=True), default=False),
        ready=Case(When(online & ~disabled, then=True), default=False),
        speech=Case(When(NO_SPEECH, then=False), When(mqtt & ~disabled, then=True), default=False),
        sounding=Case(When(online, then=F("health__sounding")), default=None),
        heard_at=F("health__heard_at"),
        mains=F("health__mains"),
        battery_percent=F("health__battery_percent"),
    )


def system_fault() -> bool:
    """Whether anything is wrong anywhere, and is not shelved."""
    now = timezone.now()
    shelved = Q(shelved_until__gt=now) | Q(held_by__shelved_until__gt=now)
    return standing().exclude(shelved).exists()


def alarms(units: QuerySet[Unit] | None = None) -> QuerySet[Fault]:
    """One for each cause that stands or waits to be accepted, the most urgent first.

    With `units`, those that concern them or the server.
    """
    found = Fault.objects.filter(Q(waiting=True) | Q(closed_at=None, cleared_at=None))
    found = found.filter(held_by=None, logged=True).select_related("unit", "region")
    if units is not None:
        holds = Exists(Fault.objects.filter(held_by=OuterRef("pk"), unit__in=units))
        local = FaultKind.BLACKOUT, FaultKind.OUTAGE, FaultKind.GATEWAY
        found = found.filter(Q(unit__in=units) | holds | Q(unit=None) & ~Q(kind__in=local))
    urgency = Case(
        When(kind=FaultKind.UNORDERED, cleared_at=None, then=0),
        When(shelved_until__gt=timezone.now(), then=4),
        When(kind__in=HIGH, then=1),
        When(kind__in=MEDIUM, then=2),
        default=3,
    )
    return found.order_by(urgency, "-waiting", "-raised_at", "pk")


def lamp(shown: QuerySet[Fault]) -> str:
    """`flashing`, with the sounder, until all are accepted; `steady` until all are mended."""
    return (
        "flashing" if shown.filter(waiting=True).exists() else "steady" if shown.exists() else "off"
    )
