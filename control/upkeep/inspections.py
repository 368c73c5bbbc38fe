"""Recording inspections, and the checks of audibility that are a part of them."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.scope import EVERYWHERE, Scope
from control.logbook.models import record, record_many
from control.upkeep.forms import Inspected, unit_id
from control.upkeep.models import Inspection

FINDINGS = "inspector", "passed", "notes", "place", "signal_db", "noise_db", "heard", "audible"


def add_inspection(form: Inspected, *, actor: str, scope: Scope = EVERYWHERE) -> Inspection:
    """It takes the place of any other of that unit on that day."""
    unit = unit_id(form.unit, scope)
    store([(unit, form)], actor)
    return inspections().get(unit=unit, date=form.date)


def store(forms: Sequence[tuple[int, Inspected]], actor: str) -> int:
    """Forms with their units' primary keys. Returns how many were not there already."""
    same_days = Inspection.objects.filter(
        unit__in={unit for unit, _ in forms}, date__in={f.date for _, f in forms}, withdrawn=False
    )
    with transaction.atomic():
        stored = {(row.unit_id, row.date): row for row in same_days}
        new, replaced, entries = [], [], []
        for unit, form in forms:
            row, old = _row(unit, form, actor), stored.get((unit, form.date))
            if old and _findings(old) == _findings(row):
                continue
            new.append(row)
            replaced += [old.pk] if old else []
            what = {"unit": form.unit, "date": form.date.isoformat(), "corrects": bool(old)}
            entries.append(what | _findings(row))
        Inspection.objects.filter(pk__in=replaced).update(withdrawn=True)
        Inspection.objects.bulk_create(new)
        record_many("inspected", actor, entries)
    return len(new)


def withdraw(unit: str, day: date, *, actor: str) -> None:
    """For one that was entered under the wrong unit or day."""
    with transaction.atomic():
        if not inspections(unit).filter(date=day).update(withdrawn=True):
            raise ControlError(f"{unit} has no inspection on {day}.")
        record("inspection-withdrawn", actor, unit=unit, date=day.isoformat())


def inspections(unit: str | None = None, scope: Scope = EVERYWHERE) -> QuerySet[Inspection]:
    """The newest first."""
    rows = Inspection.objects.filter(scope.holds("unit"), withdrawn=False)
    if unit is not None:
        rows = rows.filter(unit=unit_id(unit, scope))
    return rows.select_related("unit").order_by("-date", "unit__name")


def described(row: Inspection) -> dict[str, Any]:
    findings = _findings(row)
    result = "pass" if findings.pop("passed") else "fail"
    what = {"unit": row.unit.name, "date": row.date.isoformat(), "result": result}
    return what | findings | {"recorded_by": row.recorded_by}


def _row(unit: int, form: Inspected, actor: str) -> Inspection:
    return Inspection(
        unit_id=unit,
        inspector=form.inspector or actor,
        passed=form.result == "pass",
        audible=form.audible,
        recorded_by=actor,
        recorded_at=timezone.now(),
        **form.model_dump(exclude={"unit", "inspector", "result"}),
    )


def _findings(row: Inspection) -> dict[str, Any]:
    return {field: getattr(row, field) for field in FINDINGS}
