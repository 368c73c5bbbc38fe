"""Units and faults as a person should see them now."""

from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, When
from django.utils import timezone

from control.fleet.models import Unit
from control.health.models import DISABLING, SILENCE_LIMIT, Fault


def standing_faults() -> QuerySet[Fault]:
    """The disabling ones first, then the newest."""
    gravity = Case(When(kind__in=DISABLING, then=0), default=1)
    faults = Fault.objects.filter(cleared_at=None).select_related("unit")
    return faults.order_by(gravity, "-raised_at", "pk")


def units_with_health() -> QuerySet[Any]:
    """Each unit, with `online`, `ready`, `sounding`, `heard_at`, `mains` and `battery_percent`."""
    online = Q(health__connected=True, health__heard_at__gt=timezone.now() - SILENCE_LIMIT)
    disabled = Exists(
        Fault.objects.filter(unit=OuterRef("pk"), kind__in=DISABLING, cleared_at=None)
    )
    return Unit.objects.order_by("name").annotate(
        online=Case(When(online, then=True), default=False),
        ready=Case(When(online & ~disabled, then=True), default=False),
        sounding=Case(When(online, then=F("health__sounding")), default=None),
        heard_at=F("health__heard_at"),
        mains=F("health__mains"),
        battery_percent=F("health__battery_percent"),
    )


def system_fault() -> bool:
    """Whether anything is wrong anywhere: the general fault lamp."""
    return Fault.objects.filter(cleared_at=None).exists()
