"""As-installed records, with their history."""

from datetime import date

from control.upkeep.models import Installed


def battery_fitted() -> dict[int, date]:
    """By the unit's primary key. A unit whose record gives no date is left out."""
    rows = Installed.objects.filter(current=True).values_list("unit", "battery_fitted")
    return {unit: fitted for unit, fitted in rows if fitted}
