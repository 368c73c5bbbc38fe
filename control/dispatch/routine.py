"""Where routine broadcasts must not go: into an emergency, or onto a battery."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from django.db.models import Q
from django.utils import timezone

from control import ControlError
from control.dispatch.areas import Reach
from control.dispatch.models import Delivery, alarmed_units
from control.dispatch.scenarios import scenarios
from control.fleet.models import Region
from control.health.overview import NO_SPEECH, standing_faults, units_with_health
from control.library import store


class Unavailable(ControlError):
    """Every unit is kept from routine use just now."""


def narrowed(reach: Reach, priority: int) -> Reach:
    """Without the units that are spared, and with a warning that counts them."""
    spared = {unit: why for unit, why in _spared(priority).items() if unit in reach.units}
    if not spared:
        return reach
    if spared.keys() == reach.units:
        raise Unavailable(f"No unit there can take a routine broadcast now: {counted(spared)}.")
    warning = f"Units left out: {counted(spared)}."
    return replace(reach, units=reach.units - spared.keys(), warnings=[*reach.warnings, warning])


def check_message(name: str) -> None:
    """Routine use needs no approval and tells nobody, so it must not pass for an alarm."""
    if name not in announcements():
        raise ControlError(
            f"Message {name!r} is kept for an alarm, so it cannot be announced as routine."
        )


def announcements() -> list[str]:
    """The messages that no scenario or site holds ready."""
    signals = store.usable()
    spoken = {name for name, signal in signals.items() if signal.is_spoken}
    taken = {each.message for each in scenarios().values() if each.signal not in spoken}
    for own in Region.objects.exclude(site=None).values_list("site__messages", flat=True):
        taken.update(own.values())
    free = store.messages().exclude(name__in=taken).exclude(name__startswith="site-")
    return list(free.values_list("name", flat=True))


def counted(reasons: dict[int, str]) -> str:
    return ", ".join(f"{why} {count:,}" for why, count in Counter(reasons.values()).most_common())


def on_reserve() -> dict[str, Iterable[int]]:
    """By reason: the units whose battery is needed for an emergency."""
    return {
        "battery low": standing_faults().filter(kind="battery-low").values_list("unit", flat=True),
        "no mains": units_with_health().filter(mains=False).values_list("pk", flat=True),
    }


def _spared(priority: int) -> dict[int, str]:
    standing = Delivery.objects.filter(activation__ends_at__gt=timezone.now(), stopped=False)
    above = standing.filter(Q(activation__priority__gt=priority) | Q(activation__mode="live"))
    groups = {
        "busy with speech": above.values_list("unit", flat=True),
        **on_reserve(),
        "in an emergency": [
            *above.filter(activation__mode="live").values_list("unit", flat=True),
            *alarmed_units().values_list("pk", flat=True),
        ],
        "with no speech": units_with_health().filter(NO_SPEECH).values_list("pk", flat=True),
    }
    return {unit: why for why, group in groups.items() for unit in group}
