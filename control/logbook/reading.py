"""Entries as people read them, and the times by which they ask for them."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from control import ControlError
from control.logbook.canonical import as_time
from control.logbook.models import Entry

BATCH = 2000
MOST_ITEMS, MAX_SUMMARY_LENGTH = 20, 2000
# A database keeps details in an order of its own. These are read first.
LEADING = "text", "description", "fault", "refers_to", "activation", "signal", "mode"


def plain(entry: Entry) -> dict[str, Any]:
    return {
        "id": entry.pk,
        "at": as_time(entry.at),
        "kind": entry.kind,
        "actor": entry.actor,
        "unit": entry.unit,
        "summary": summary(entry),
        "details": entry.details,
        "previous": entry.previous,
        "hash": entry.hash,
        "version": entry.version,
    }


def summary(entry: Entry) -> str:
    """Its details on one line, without the unit and without those that say nothing."""
    details = entry.details if isinstance(entry.details, dict) else {"details": entry.details}
    keys = [key for key in LEADING if key in details] + sorted(details.keys() - {*LEADING, "unit"})
    names = {"refers_to": "on entry", "id": "fault number" if "fault" in details else "id"}
    parts = []
    for key in keys:
        value, name = details[key], names.get(key, key.replace("_", " "))
        if value is True:
            parts.append(name)
        elif value is not False and value not in (None, "", [], {}):
            parts.append(_words(value) if key in LEADING[:2] else f"{name}: {_words(value)}")
    line = " · ".join(parts)
    return printable(line[:MAX_SUMMARY_LENGTH] + "…" * (len(line) > MAX_SUMMARY_LENGTH))


def printable(text: str) -> str:
    """Nothing that could start a line, turn text round or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def between(entries: QuerySet[Entry], since: str | None, until: str | None) -> QuerySet[Entry]:
    """ISO 8601, in UTC unless an offset is given. A date means that whole day."""
    start = None if since is None else _moment(since, "since", days=0)
    end = None if until is None else _moment(until, "until", days=1)
    if start and end and start >= end:
        raise ControlError("`since` must be before `until`.")
    entries = entries.filter(at__gte=start) if start else entries
    return entries.filter(at__lt=end) if end else entries


def in_order(entries: QuerySet[Entry]) -> Iterator[Entry]:
    """Oldest first, with no read left open while a slow reader takes them."""
    rest = entries = entries.order_by("pk")
    while batch := list(rest[:BATCH]):
        yield from batch
        rest = entries.filter(pk__gt=batch[-1].pk)


def _moment(text: str, name: str, days: int) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
        if _is_date(text.strip()):
            moment += timedelta(days=days)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ControlError(
            f"`{name}` must be like 2026-03-01 or 2026-03-01T14:30+02:00, not {text[:50]!r}."
        ) from None


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True


def _words(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_words(item)}" for key, item in value.items())
    if not isinstance(value, list):
        return str(value)
    more = f" and {len(value) - MOST_ITEMS:,} more" if len(value) > MOST_ITEMS else ""
    items = (f"({_words(v)})" if isinstance(v, list) else _words(v) for v in value[:MOST_ITEMS])
    return ", ".join(items) + more
