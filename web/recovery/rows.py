"""Moving a whole database between a SQLite file and either kind of database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, connection, connections, models, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.utils import ConnectionHandler

from control.logbook import triggers
from web.databases import database

SIDE = "side"
# Rows in memory at once. One that holds a sound or a boundary may be megabytes.
ROWS, LARGE_ROWS = 5000, 10


@contextmanager
def opened(file: Path, alias: str) -> Iterator[None]:
    """For this thread, `alias` is that SQLite file."""
    named = {DEFAULT_DB_ALIAS: {}, alias: database("", file.parent) | {"NAME": file}}
    own = ConnectionHandler(named).create_connection(alias)
    before = connections[alias] if alias in connections.settings else None
    file.touch(mode=0o600)
    connections[alias] = own
    try:
        yield
    finally:
        own.close()
        if before:
            connections[alias] = before
        else:
            del connections[alias]


def migrations() -> tuple[int, int]:
    """How many the database has yet to take, and how many it has that this Uvaha does not know."""
    loader = MigrationLoader(connection)
    known, applied = loader.disk_migrations.keys(), loader.applied_migrations.keys()
    return len(known - applied), len(applied - known)


def migrate() -> None:
    if migrations()[0]:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def is_sound(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(file)) as copy:
            return bool(copy.execute("PRAGMA quick_check(1)").fetchone() == ("ok",))
    except sqlite3.DatabaseError:
        return False


def dump(file: Path) -> None:
    """The database as it is at one moment, into a new file. No writer waits for this."""
    file.touch(mode=0o600)
    if connection.vendor == "sqlite":
        connection.ensure_connection()
        with closing(sqlite3.connect(file)) as copy, connection.wrap_database_errors:
            connection.connection.backup(copy)
        return
    with opened(file, DEFAULT_DB_ALIAS):
        connection.cursor().execute("PRAGMA synchronous=OFF")
        migrate()
    # Not atomic(), which would take the write lock and hold up every order.
    with opened(file, SIDE), connection.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
            _copy(DEFAULT_DB_ALIAS, SIDE)
        finally:
            cursor.execute("ROLLBACK")


def load(file: Path) -> None:
    """Replace all that PostgreSQL holds with the file's rows, or else change nothing."""
    with opened(file, SIDE), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        for name in triggers.TRIGGERS["postgresql"]:
            cursor.execute(f"DROP TRIGGER IF EXISTS {name} ON {triggers.TABLE}")
        cursor.execute(f"TRUNCATE {', '.join(map(_table, _models()))}")
        _copy(SIDE, DEFAULT_DB_ALIAS)
        for statement in connection.ops.sequence_reset_sql(no_style(), _models()):
            cursor.execute(statement)
        triggers.install()
        cursor.execute(f"ANALYZE {', '.join(map(_table, _models()))}")


def _models() -> list[type[models.Model]]:
    return [m for m in apps.get_models(include_auto_created=True) if not m._meta.proxy]


def _table(model: type[models.Model]) -> str:
    return f'"{model._meta.db_table}"'


def _copy(source: str, target: str) -> None:
    with transaction.atomic(using=target):
        for model in _models():
            _copy_table(model, source, connections[target])


def _copy_table(model: type[models.Model], source: str, target: Any) -> None:
    fields = model._meta.concrete_fields
    large = any(isinstance(field, models.BinaryField) for field in fields)
    stored = model._base_manager.using(source).order_by("pk")
    values = stored.values_list(*(f.attname for f in fields))
    rows = (
        [field.get_db_prep_save(value, target) for field, value in zip(fields, row, strict=True)]
        for row in values.iterator(LARGE_ROWS if large else ROWS)
    )
    into = _table(model) + " (" + ", ".join(f'"{field.column}"' for field in fields) + ")"
    with target.cursor() as cursor, target.wrap_database_errors:
        # Migrations and triggers put rows of their own in a new database.
        cursor.execute(f"DELETE FROM {_table(model)}")
        if target.vendor == "sqlite":
            cursor.executemany(
                f"INSERT INTO {into} VALUES ({', '.join(['%s'] * len(fields))})", rows
            )
        else:
            with cursor.copy(f"COPY {into} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
