"""A mark that the database changes with the fleet, so that processes can tell when to look again.

Triggers keep it, so it depends on no machine's clock and costs nothing to read.
"""

from django.db import DEFAULT_DB_ALIAS, connections

TABLES = "fleet_unit", "fleet_region", "fleet_gateway"
# Random, not a count, which a restore could bring back to a value that a process has seen.
MARK = (
    "INSERT INTO fleet_revision (id, mark) VALUES (1, CAST(random() AS TEXT)) "
    "ON CONFLICT (id) DO UPDATE SET mark = excluded.mark"
)
FUNCTION = f"""CREATE OR REPLACE FUNCTION fleet_changed() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN {MARK}; RETURN NULL; END $$"""


def install(using: str = DEFAULT_DB_ALIAS, **_: object) -> None:
    """Run after every migration, since SQLite loses a table's triggers when it is altered."""
    database = connections[using]
    if "fleet_revision" not in database.introspection.table_names():
        return
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            cursor.execute(FUNCTION)
        for table in TABLES:
            for event in ("INSERT", "UPDATE", "DELETE"):
                trigger = f"{table}_{event.lower()} AFTER {event} ON {table}"
                cursor.execute(
                    f"CREATE OR REPLACE TRIGGER {trigger} EXECUTE FUNCTION fleet_changed()"
                    if database.vendor == "postgresql"
                    else f"CREATE TRIGGER IF NOT EXISTS {trigger} BEGIN {MARK}; END"
                )
