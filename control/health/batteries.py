"""How long batteries last."""

from control.health.models import UnitHealth


def hours_left() -> dict[int, float]:
    """By unit: how long it could still sound a full alarm if it had no mains from now on.

    A unit that needs mains to sound has 0. One that is left out has not said.
    """
    rows = UnitHealth.objects.exclude(battery_percent=None).values_list("unit", "battery_percent")
    return {unit: max(percent - 30, 0) * 24 / 70 for unit, percent in rows}
