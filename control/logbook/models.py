"""The entries, and the only way to write them."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NoReturn

from django.db import connection, models, transaction
from django.db.models import Q
from django.utils import timezone

from control import ControlError
from control.logbook import anchors, canonical

MAX_WORDS_LENGTH = 1000
KIND_LENGTH, NAME_LENGTH = 32, 200
SUBJECTS = "unit", "region", "activation", "refers_to"
COLUMNS = "id", "version", "at", "kind", "actor", "details", "previous", "hash", "seal", *SUBJECTS


class AppendOnly(TypeError):
    pass


def _refuse(*_: object, **__: object) -> NoReturn:
    raise AppendOnly("The log book is append-only, and is written by record() and record_many().")


class Entries(models.QuerySet["Entry"]):
    update = delete = bulk_create = bulk_update = _refuse


class Entry(models.Model):
    """One line of the log book. It is written in the transaction of the thing that it records."""

    id = models.BigIntegerField(primary_key=True, help_text="1, 2, 3... in the order of commits")
    version = models.PositiveSmallIntegerField(help_text="Of the form in which it was hashed")
    at = models.DateTimeField(db_index=True)
    kind = models.CharField(max_length=KIND_LENGTH, db_index=True)
    actor = models.CharField(max_length=NAME_LENGTH)
    details = models.JSONField()
    previous = models.CharField(max_length=64, help_text="The hash of the entry before")
    hash = models.CharField(max_length=64)
    seal = models.CharField(max_length=32, help_text="Of the hash, by a key outside the database")
    # Copies of the details of these names, for searching.
    unit = models.CharField(max_length=NAME_LENGTH, null=True)
    region = models.CharField(max_length=NAME_LENGTH, null=True)
    activation = models.BigIntegerField(null=True)
    refers_to = models.BigIntegerField(null=True, help_text="An earlier entry")

    objects = Entries.as_manager()

    class Meta:
        base_manager_name = "objects"
        indexes = [
            models.Index(fields=[f], name=f"logbook_{f}", condition=Q(**{f"{f}__isnull": False}))
            for f in SUBJECTS
        ]

    def __str__(self) -> str:
        return f"{self.at:%F %T} {self.kind} by {self.actor}"

    save = delete = _refuse


def record(kind: str, actor: str, **details: object) -> int:
    """Returns the entry's number. The details named in SUBJECTS decide who may see it."""
    return record_many(kind, actor, [details])[0]


def record_many(kind: str, actor: str, rows: Iterable[Mapping[str, object]]) -> range:
    """Returns the entries' numbers."""
    kind, actor = canonical.as_line(kind, KIND_LENGTH), canonical.as_line(actor, NAME_LENGTH)
    prepared = [(canonical.as_json(row), subjects(row)) for row in map(canonical.storable, rows)]
    if not prepared:
        return range(0)
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        last, previous = _head()
        now, key = timezone.now(), anchors.writing_key()
        at, stored_at = canonical.as_time(now), connection.ops.adapt_datetimefield_value(now)
        values = []
        for number, (details, about) in enumerate(prepared, last + 1):
            digest = canonical.digest(number, at, kind, actor, details, previous)
            chain = previous, digest, anchors.seal(key, digest) if key else ""
            values.append(
                (number, canonical.VERSION, stored_at, kind, actor, details, *chain, *about)
            )
            previous = digest
        # Plain SQL: the ORM would hold the lock several times as long.
        columns, marks = ", ".join(COLUMNS), ", ".join(["%s"] * len(COLUMNS))
        cursor.executemany(f"INSERT INTO logbook_entry ({columns}) VALUES ({marks})", values)
        transaction.on_commit(partial(anchors.note_head, number, previous))
    return range(last + 1, number + 1)


def _head() -> tuple[int, str]:
    """The last entry's number and hash. No other can be written until this transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT id, hash FROM logbook_entry ORDER BY id DESC LIMIT 1")
        number, digest = cursor.fetchone() or (0, canonical.BEFORE_FIRST)
    return number, canonical.as_line(digest, 64)


def subjects(details: Mapping[str, Any]) -> tuple[str | None, str | None, int | None, int | None]:
    unit, region, activation, refers_to = map(details.get, SUBJECTS)
    return _name(unit), _name(region), _number(activation), _number(refers_to)


def _name(value: object) -> str | None:
    return value[:NAME_LENGTH] if isinstance(value, str) else None


def _number(value: object) -> int | None:
    return value if type(value) is int and 0 <= value < 1 << 63 else None


def checked_words(text: str, what: str, most: int = MAX_WORDS_LENGTH) -> str:
    """What a person wrote for the record, on one line."""
    words = " ".join(text.split())
    if not (0 < len(words) <= most and words.isprintable()):
        raise ControlError(f"{what} must be text of 1 to {most:,} characters.")
    return words
