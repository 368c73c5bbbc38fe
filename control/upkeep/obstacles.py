"""What a scheduled test must give way to, and the units that it must spare."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet

from control.dispatch.models import Activation, Delivery, alarmed_units
from control.dispatch.routine import on_reserve
from control.dispatch.scope import Scope
from control.health.overview import units_with_health

QUIET_AFTER_ALERT = timedelta(minutes=15)
# The danger outlasts the sound, and people in shelters might take a test for the all-clear.
# Many places never give one, so the wait has an end.
AWAIT_ALL_CLEAR = timedelta(hours=12)


def live_alert(deliveries: QuerySet[Delivery], since: datetime) -> str | None:
    """Says so if, among these, a live alert waits for approval or has stood since then."""
    stood = Q(number__isnull=False) & (Q(stopped_at=None) | Q(stopped_at__gte=since))
    waits = Q(number=None, stopped_at=None)
    recent = Activation.objects.filter(stood | waits, mode="live", ends_at__gt=since)
    alert = (
        recent.filter(Exists(deliveries.filter(activation=OuterRef("pk")))).order_by("pk").last()
    )
    if alert is None:
        return None
    state = {"pending": "waits for approval", "standing": "stands"}.get(alert.state, "is just over")
    return f"Live alert {alert.pk} {state}."


def uncleared_warning(area: Scope, now: datetime) -> str | None:
    """Says so if any unit has had a warning, and neither an all-clear nor a correction of it."""
    recent = Activation.objects.filter(
        mode="live", staged=False, number__isnull=False, ends_at__gt=now - AWAIT_ALL_CLEAR
    )
    answers = recent.filter(meaning__in=("all-clear", "correction"))
    for warning in recent.filter(meaning__in=("warning", "evacuate")).order_by("-pk"):
        later = answers.filter(Q(corrects=None, number__gt=warning.number) | Q(corrects=warning))
        answered = Delivery.objects.filter(activation__in=later, unit=OuterRef("unit"))
        if area.deliveries().filter(~Exists(answered), activation=warning).exists():
            return f"Live alert {warning.pk} has had no all-clear."
    return None


def spared(area: Scope, now: datetime) -> dict[int, str]:
    """The units that an audible test leaves out, each with the reason."""
    units = units_with_health().filter(area.holds())
    tests = Activation.objects.filter(mode="test", ends_at__gt=now, stopped_at=None)
    busy = area.deliveries().filter(activation__in=tests, stopped=False)
    groups: dict[str, Iterable[int]] = {
        "in another test": busy.values_list("unit", flat=True),
        "sounded by its button": units.filter(online=True, health__local=True).values_list(
            "pk", flat=True
        ),
        **on_reserve(),
        "in an emergency": alarmed_units().values_list("pk", flat=True),
    }
    own = set(units.values_list("pk", flat=True))
    return {unit: reason for reason, group in groups.items() for unit in group if unit in own}
