"""The database's own refusal to change the log book."""

from django.db import DEFAULT_DB_ALIAS, connection, connections

TABLE = "logbook_entry"
REFUSAL = "The log book is append-only"
_ABORT = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
_RAISE = "EXECUTE FUNCTION logbook_refuse()"

TRIGGERS = {
    "sqlite": {
        "logbook_no_update": f"BEFORE UPDATE ON {TABLE} {_ABORT}",
        "logbook_no_delete": f"BEFORE DELETE ON {TABLE} {_ABORT}",
        # INSERT OR REPLACE deletes a row without firing the trigger above.
        "logbook_no_replace": (
            f"BEFORE INSERT ON {TABLE} WHEN NEW.id <= (SELECT max(id) FROM {TABLE}) {_ABORT}"
        ),
    },
    "postgresql": {
        "logbook_no_change": f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {TABLE} {_RAISE}",
    },
}
FUNCTION = f"""CREATE OR REPLACE FUNCTION logbook_refuse() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{REFUSAL}'; END $$"""
PRESENT = {
    "sqlite": "SELECT name FROM sqlite_master WHERE type = 'trigger'",
    "postgresql": "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'",
}


def install(using: str = DEFAULT_DB_ALIAS, **_: object) -> None:
    """Run after every migration, since SQLite loses a table's triggers when it is altered."""
    database = connections[using]
    if TABLE not in database.introspection.table_names():
        return
    postgresql = database.vendor == "postgresql"
    create = "CREATE OR REPLACE TRIGGER" if postgresql else "CREATE TRIGGER IF NOT EXISTS"
    with database.cursor() as cursor:
        if postgresql:
            cursor.execute(FUNCTION)
        for name, body in TRIGGERS.get(database.vendor, {}).items():
            cursor.execute(f"{create} {name} {body}")


def are_installed() -> bool:
    if connection.vendor not in TRIGGERS:
        return False
    with connection.cursor() as cursor:
        cursor.execute(PRESENT[connection.vendor])
        return TRIGGERS[connection.vendor].keys() <= {name for (name,) in cursor.fetchall()}
