"""As-installed records, with their history."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.scope import EVERYWHERE, Scope
from control.logbook.models import record_many
from control.upkeep.forms import AsInstalled, unit_id
from control.upkeep.models import Installed

FIELDS = [field for field in AsInstalled.model_fields if field != "unit"]
SOUND = {"equipment", "load_w", "load_ohm", "settings", "level_db", "level_at_m", "noise_db"}


def battery_fitted() -> dict[int, date]:
    """By the unit's primary key. A unit whose record gives no date is left out."""
    rows = Installed.objects.filter(current=True).values_list("unit", "battery_fitted")
    return {unit: fitted for unit, fitted in rows if fitted}


def update_record(form: AsInstalled, *, actor: str, scope: Scope = EVERYWHERE) -> Installed:
    """Returns the unit's record as it now stands."""
    unit = unit_id(form.unit, scope)
    store([(unit, form)], actor)
    if row := records().filter(unit=unit).first():
        return row
    raise ControlError(f"Nothing was given to record. The fields are: {', '.join(FIELDS)}.")


def store(forms: Sequence[tuple[int, AsInstalled]], actor: str) -> int:
    """One form for each unit's primary key. Returns how many records changed."""
    current = Installed.objects.filter(current=True)
    with transaction.atomic():
        rows = current.filter(unit__in=[unit for unit, _ in forms]).values("unit", *FIELDS)
        stored: dict[int, Any] = {row["unit"]: row for row in rows}
        versions = [
            (form, _version(unit, form, stored.get(unit, {}), actor)) for unit, form in forms
        ]
        new = {form.unit: row for form, row in versions if row.changed}
        current.filter(unit__in=[row.unit_id for row in new.values()]).update(current=False)
        Installed.objects.bulk_create(new.values())
        entries = [{"unit": name, **_values(row, row.changed)} for name, row in new.items()]
        record_many("installed-recorded", actor, entries)
    return len(new)


def records(unit: str | None = None, scope: Scope = EVERYWHERE) -> QuerySet[Installed]:
    """Each unit's present record; or one unit's history, the newest first."""
    rows = Installed.objects.select_related("unit")
    if unit is None:
        return rows.filter(scope.holds("unit"), current=True).order_by("unit__name")
    return rows.filter(unit=unit_id(unit, scope)).order_by("-pk")


def described(row: Installed) -> dict[str, Any]:
    return {
        "unit": row.unit.name,
        "lat": row.unit.lat,
        "lon": row.unit.lon,
        **_values(row, FIELDS),
        "cis": round(1 + math.log10(row.sti), 3) if row.sti else None,
        "changed": row.changed,
        "recorded_by": row.recorded_by,
        "recorded_at": row.recorded_at.isoformat(),
    }


def _version(unit: int, form: AsInstalled, before: dict[str, Any], actor: str) -> Installed:
    given = form.model_dump(exclude_unset=True)
    values = {field: given.get(field, before.get(field)) for field in FIELDS}
    values = {field: None if value == "" else value for field, value in values.items()}
    changed = [field for field in FIELDS if values[field] != before.get(field)]
    return Installed(
        unit_id=unit,
        changed=changed,
        # Writing a value down for the first time changes nothing at the siren.
        alters_sound=any(before.get(field) is not None for field in SOUND.intersection(changed)),
        recorded_by=actor,
        recorded_at=timezone.now(),
        **values,
    )


def _values(row: Installed, fields: Sequence[str]) -> dict[str, Any]:
    values = {field: getattr(row, field) for field in fields}
    return {field: v.isoformat() if isinstance(v, date) else v for field, v in values.items()}
