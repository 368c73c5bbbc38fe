"""A whole table is checked before any of it is stored."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.db import OperationalError

from control import ControlError
from control.fleet.importers.common import MAX_ROWS, some
from control.fleet.models import Unit
from control.upkeep import inspections, records
from control.upkeep.forms import AsInstalled, F, Inspected, filled
from control.upkeep.importers.columns import find_columns, read_column
from gis_data import InputError
from gis_data.columns import listed
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.table import read_table

# Rows to a transaction: a long one would keep an activation waiting.
BATCH = 200

Row = tuple[int, dict[str, Any]]  # its number, and its filled cells by field


@dataclass
class Imported:
    stored: int
    unchanged: int
    warnings: list[str]


def import_inspections(
    path: Path, *, actor: str, options: ReadOptions = NO_OPTIONS, dates: str | None = None
) -> Imported:
    notes, fields = Notes(), list(Inspected.model_fields)
    rows = _read(path, fields, ["unit", "date", "result"], options, dates, notes)
    # A list of all the units, printed for a round that is not finished, has such rows.
    if idle := [str(row) for row, cells in rows if cells.keys() == {"unit"}]:
        notes.warnings.append(f"{path.name}: rows with only a name are left out: {some(idle)}.")
    rows = [(row, cells) for row, cells in rows if cells.keys() != {"unit"}]
    forms = list(_forms(Inspected, rows, path, lambda form: (form.unit, form.date)))
    return _store(inspections.store, forms, actor, notes)


def import_records(
    path: Path, *, actor: str, options: ReadOptions = NO_OPTIONS, dates: str | None = None
) -> Imported:
    """An empty cell keeps what is stored."""
    notes = Notes()
    rows = _read(path, [*AsInstalled.model_fields, "cis"], ["unit"], options, dates, notes)
    for row, cells in rows:
        if (cis := cells.pop("cis", None)) is not None:
            if cis > 1:
                raise InputError(f"{path}, row {row}: CIS {cis:g} is not between 0 and 1")
            cells.setdefault("sti", round(10 ** (cis - 1), 4))
    forms = list(_forms(AsInstalled, rows, path, lambda form: form.unit))
    return _store(records.store, forms, actor, notes)


def _read(
    path: Path,
    fields: list[str],
    required: list[str],
    options: ReadOptions,
    dates: str | None,
    notes: Notes,
) -> list[Row]:
    table = read_table(path, options, notes)
    if len(table) > MAX_ROWS:
        raise InputError(f"{path}: has {len(table):,} rows; the limit is {MAX_ROWS:,}")
    columns = find_columns(table, fields)
    lacking = [f"'{field}'" for field in required if field not in columns]
    if lacking or len(columns) < 2:
        wanted = lacking[0] if lacking else f"among {', '.join(fields[1:])}"
        raise InputError(f"{path}: no column {wanted}; its columns are: {listed(table)}")
    if unread := [f"{name!s:.40}" for name in table.columns if name not in columns.values()]:
        notes.warnings.append(f"{path.name}: these columns are not read: {', '.join(unread[:40])}.")
    values = [read_column(table, field, name, path, dates) for field, name in columns.items()]
    rows = [
        (row, {field: v for field, v in zip(columns, cells, strict=True) if v is not None})
        for row, *cells in zip(table.index, *values, strict=True)
    ]
    return [(row, cells) for row, cells in rows if cells]


def _forms(
    kind: type[F], rows: list[Row], path: Path, key: Callable[[F], Hashable]
) -> Iterator[tuple[int, F]]:
    units = dict(Unit.objects.values_list("name", "pk"))
    seen: dict[Hashable, tuple[int, F]] = {}
    for row, cells in rows:
        where = f"{path}, row {row}: "
        name = " ".join(cells.get("unit", "").split())
        if name not in units:
            raise InputError(f"{where}unknown unit {name[:100]!r}" if name else f"{where}no unit")
        form = filled(kind, cells | {"unit": name}, where)
        first_row, first = seen.setdefault(key(form), (row, form))
        if first != form:
            raise InputError(f"{where}{name} is in row {first_row} too, with other values")
        if first is form:
            yield units[name], form


def _store(
    store: Callable[[Sequence[tuple[int, F]], str], int],
    forms: list[tuple[int, F]],
    actor: str,
    notes: Notes,
) -> Imported:
    stored = 0
    try:
        for start in range(0, len(forms), BATCH):
            stored += store(forms[start : start + BATCH], actor)
    except OperationalError as error:
        raise ControlError(
            f"The database failed after {stored:,} rows ({error}). Import it again for the rest."
        ) from error
    return Imported(stored, len(forms) - stored, notes.warnings)
