from collections.abc import Iterable

from django.db import models
from django.utils import timezone

from control import ControlError

MAX_WORDS_LENGTH = 1000


class Entry(models.Model):
    """One line of the log book. It is written in the transaction of the thing that it records."""

    at = models.DateTimeField(default=timezone.now, db_index=True)
    kind = models.CharField(max_length=32)
    actor = models.CharField(max_length=200)
    details = models.JSONField()

    def __str__(self) -> str:
        return f"{self.at:%F %T} {self.kind} by {self.actor}"


def record(kind: str, actor: str, **details: object) -> None:
    Entry.objects.create(kind=kind, actor=actor, details=details)


def record_many(kind: str, actor: str, rows: Iterable[dict[str, object]]) -> None:
    Entry.objects.bulk_create(Entry(kind=kind, actor=actor, details=row) for row in rows)


def checked_words(text: str, what: str, most: int = MAX_WORDS_LENGTH) -> str:
    """What a person wrote for the record, on one line."""
    words = " ".join(text.split())
    if not (0 < len(words) <= most and words.isprintable()):
        raise ControlError(f"{what} must be text of 1 to {most:,} characters.")
    return words
