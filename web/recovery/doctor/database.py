"""The checks on the database itself."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from django.db import Error, connection
from django.utils import timezone

from control import ControlError
from control.fleet.keys import load_keys, shared_keys
from control.logbook.models import Entry
from control.logbook.verify import verify
from web.recovery import rows
from web.recovery.backup import BACKED_UP
from web.recovery.doctor.findings import Check, Finding, ok, problem, warning

CLOCK_ERROR = timedelta(seconds=1)
OLD_BACKUP = timedelta(days=2)
MEANWHILE = "Meanwhile `uvaha emergency` can sound and stop."


def reach(name: str) -> Iterator[Finding]:
    if connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists():
        # Connecting would make one.
        advice = f"Set UVAHA_DATABASE_URL, or run `uvaha restore`. {MEANWHILE}"
        yield problem(name, f"{connection.settings_dict['NAME']} is missing.", advice)
        return
    try:
        behind, ahead = rows.migrations()
    except Error as error:
        advice = f"Start it, correct UVAHA_DATABASE_URL, or run `uvaha restore`. {MEANWHILE}"
        yield problem(name, f"It cannot be used: {' '.join(str(error).split())}", advice)
        return
    if ahead:
        yield problem(name, "It is from a newer Uvaha.", "Upgrade this one.")
    elif behind:
        advice = "If it is the right one, `uvaha serve` upgrades it. Stop older servers first."
        yield problem(name, f"It is empty or old: it lacks {behind} migrations.", advice)
    else:
        version = ".".join(map(str, connection.get_database_version()))
        yield ok(name, f"{connection.display_name} {version}, up to date.")


def durability(name: str) -> Iterator[Finding]:
    if connection.vendor == "sqlite":
        if _value("PRAGMA quick_check(1)") == "ok":
            yield ok(name, "The file is sound, and each commit waits for the disk.")
        else:
            yield problem(name, "The database's file is damaged.", "Run `uvaha restore`.")
        return
    needed = "fsync", "full_page_writes", "synchronous_commit"
    off = [setting for setting in needed if _value(f"SHOW {setting}") == "off"]
    for setting in off:
        text = f"{setting} is off, so a power cut can lose accepted activations."
        yield problem(name, text, f"Set {setting} = on in postgresql.conf.")
    standbys = _value("SELECT count(*) FROM pg_stat_replication")
    if standbys and not _value("SHOW synchronous_standby_names"):
        text = "No standby is synchronous, so a failover can lose accepted activations."
        yield warning(name, text, "Set synchronous_standby_names.")
    elif not off:
        yield ok(name, "Each commit waits for the disk.")


def clock(name: str) -> Iterator[Finding]:
    advice = "Keep every machine on NTP: orders take their end times from these clocks."
    newest = Entry.objects.order_by("pk").values_list("at", flat=True).last()
    before = timezone.now()
    theirs: datetime = before if connection.vendor == "sqlite" else _value("SELECT now()")
    if (error := max(before - theirs, theirs - timezone.now())) > CLOCK_ERROR:
        yield problem(name, f"It is {error.total_seconds():,.1f} s from the database's.", advice)
    elif newest and newest > before + CLOCK_ERROR:
        yield problem(name, f"It is behind the log book's last entry, {newest:%F %T} UTC.", advice)
    else:
        yield ok(name, "It agrees with the database.")


def matching_keys(name: str) -> Iterator[Finding]:
    try:
        keys = load_keys()
    except ControlError:
        return  # that has been said
    try:
        shared = shared_keys(keys)
    except ControlError as error:
        yield problem(name, str(error), "Copy keys.json from another server of this database.")
        return
    if shared and shared.generation != keys.generation:
        text = "keys.json and the database's copy are of different ages."
        yield warning(name, text, "Run `uvaha serve`, which brings the older up to date.")
    else:
        yield ok(name, "keys.json belongs to this database.")


def log_book(name: str) -> Iterator[Finding]:
    verdict = verify()
    if verdict.problems:
        advice = "`uvaha logbook verify` lists it all. docs/logbook.md says what each means."
        yield problem(name, str(verdict.problems[0]), advice)
    else:
        yield ok(name, f"{verdict.entries:,} entries, whole.")


def last_backup(name: str) -> Iterator[Finding]:
    advice = "Run `uvaha backup FILE` daily, and keep the files on another machine."
    if not (entry := Entry.objects.filter(kind=BACKED_UP).order_by("pk").last()):
        yield problem(name, "None is on record.", advice)
        return
    text = f"The last was made at {entry.at:%F %R} UTC."
    yield problem(name, text, advice) if timezone.now() - entry.at > OLD_BACKUP else ok(name, text)


def _value(query: str) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(query)
        return cursor.fetchone()[0]


CHECKS: dict[str, Check] = {
    "durability": durability,
    "clock": clock,
    "shared-keys": matching_keys,
    "logbook": log_book,
    "backup": last_backup,
}
