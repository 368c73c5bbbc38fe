"""Plain SQL, for the few places where the ORM costs ten times as much and that matters."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from django.db import connection, models


def rows(query: str, *values: Any) -> list[Any]:
    """For what is asked several times a second."""
    adapt = connection.ops.adapt_datetimefield_value
    with connection.cursor() as cursor:
        cursor.execute(query, [adapt(v) if isinstance(v, datetime) else v for v in values])
        return list(cursor.fetchall())


def exists(table: str, condition: str = "TRUE", *values: Any) -> bool:
    return bool(rows(f"SELECT 1 FROM {table} WHERE {condition} LIMIT 1", *values))


def insert(
    model: type[models.Model], rows: Sequence[Mapping[str, Any]], *, update: bool = False
) -> None:
    """For thousands, under the write lock.

    The rows have the same keys, which are columns; other columns get their defaults.
    With `update`, a row whose primary key is taken changes its own columns of that row.
    """
    if not rows:
        return
    meta, given = model._meta, list(rows[0])
    others = [f for f in meta.concrete_fields if f.column not in given and not f.primary_key]
    defaults = [field.get_db_prep_save(field.get_default(), connection) for field in others]
    names = [connection.ops.quote_name(n) for n in (*given, *(str(f.column) for f in others))]
    start, end = f"INSERT INTO {meta.db_table} ({', '.join(names)})", ""
    if update:
        changes = ", ".join(f"{name} = excluded.{name}" for name in names[: len(given)])
        end = f"ON CONFLICT ({meta.pk.column}) DO UPDATE SET {changes}"
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            marks = ", ".join(["%s"] * len(names))
            cursor.executemany(f"{start} VALUES ({marks}) {end}", _for_sqlite(rows, defaults))
        else:
            casts = (f"%s::{field.db_type(connection)}" for field in others)
            columns = ", ".join([*names[: len(given)], *casts])
            source = f"json_populate_recordset(NULL::{meta.db_table}, %s)"
            text = json.dumps(rows, default=cache(datetime.isoformat))
            cursor.execute(f"{start} SELECT {columns} FROM {source} {end}", [*defaults, text])


def _for_sqlite(rows: Sequence[Mapping[str, Any]], defaults: list[Any]) -> list[list[Any]]:
    times = {value for row in rows for value in row.values() if type(value) is datetime}
    stored = {each: connection.ops.adapt_datetimefield_value(each) for each in times}
    return [[stored.get(value, value) for value in row.values()] + defaults for row in rows]
