"""Checking the log book against its own hashes, its key, its heads and what people noted down."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from django.db import DatabaseError, transaction
from django.db.models import TextField
from django.db.models.functions import Cast

from control import ControlError
from control.logbook import anchors, canonical, triggers
from control.logbook.models import SUBJECTS, Entry, checked_words, record, subjects

BATCH = 2000
RESTORED = "logbook-restored"
NOTED_HEAD = re.compile(r"([1-9][0-9]{0,17}):([0-9a-f]{16,64})")
CAUSES = {
    "changed": "changed, moved or inserted: the hash does not fit the content",
    "missing": "deleted",
    "unlinked": "does not follow from the entry before, so one of the two was replaced",
    "unsealed": "not sealed with this installation's key: forged or rewritten, or the key is lost",
    "cut-off": "once written, and now gone: deleted, or lost in a restore",
    "replaced": "not what was first written there: rewritten, or written anew after a restore",
    "not-as-noted": "absent, or not as in the head that you gave",
    "unreadable": "the database cannot read on from here",
}
# What a restore from backup can cause. The chain itself is whole.
AFTER_A_RESTORE = {"unsealed", "cut-off", "replaced"}


@dataclass
class Problem:
    cause: str
    first: int
    last: int

    def __str__(self) -> str:
        one = self.first == self.last
        where = f"Entry {self.first}" if one else f"Entries {self.first} to {self.last}"
        return f"{where}: {CAUSES[self.cause]}."


@dataclass
class Verdict:
    entries: int = 0
    head: str | None = None
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _latest: dict[str, Problem] = field(default_factory=dict)

    def add(self, cause: str, first: int, last: int | None = None) -> None:
        """A run of entries with one cause is one problem. Not every entry has a head."""
        run = self._latest.get(cause)
        if run and (run.last + 1 == first or cause == "replaced"):
            run.last = last or first
        else:
            self._latest[cause] = Problem(cause, first, last or first)
            self.problems.append(self._latest[cause])


def verify(noted_heads: Sequence[str] = ()) -> Verdict:
    """It takes no lock, and entries may be written meanwhile."""
    noted = [_parse_head(head) for head in noted_heads]
    # Before the entries: a head is noted after its commit, so each of these must be found.
    heads, verdict = anchors.read_heads(), Verdict()
    found = _walk(verdict, heads, {number for number, _ in noted})
    for number, start in noted:
        if not found.get(number, "").startswith(start):
            verdict.add("not-as-noted", number)
    if verdict.entries and not anchors.read_key():
        verdict.warnings.append(f"{anchors.key_path()} is missing or damaged.")
    if verdict.entries and not heads:
        path = anchors.heads_path()
        verdict.warnings.append(f"{path} is missing or empty: a loss at the end would not show.")
    if not triggers.are_installed():
        verdict.warnings.append("The triggers that refuse changes are gone from the database.")
    return verdict


def accept_restore(reason: str, *, actor: str) -> int:
    """Put on record what a restore lost, so that later harm stands out. Returns the entry."""
    reason, problems = checked_words(reason, "The reason"), verify().problems
    if not problems:
        raise ControlError("The log book is whole, so there is nothing to put on record.")
    if other := [problem for problem in problems if problem.cause not in AFTER_A_RESTORE]:
        raise ControlError(f"A restore does not explain this. {other[0]}")
    with transaction.atomic():
        number = record(RESTORED, actor, text=reason, problems=[str(p) for p in problems[:100]])
        entry = Entry.objects.get(pk=number)
        if not entry.seal:
            raise ControlError(f"{anchors.key_path()} cannot be used. Restore it, or remove it.")
    anchors.note_head(number, entry.hash, restored=True)
    triggers.install()
    return number


def _walk(verdict: Verdict, heads: dict[int, list[str]], wanted: set[int]) -> dict[int, str]:
    """Check every entry. Returns the hashes of those that are wanted."""
    last, found, key = 0, {}, None
    previous: str | None = canonical.BEFORE_FIRST
    try:
        for row in _rows():
            key = key or anchors.read_key()
            if row.id > last + 1:
                verdict.add("missing", last + 1, row.id - 1)
                previous = None
            sound = _check(row, previous, key, verdict)
            if sound and any(head != row.hash for head in heads.get(row.id, ())):
                verdict.add("replaced", row.id)
            if sound and row.id in wanted:
                found[row.id] = row.hash
            last, previous = max(row.id, 0), row.hash if sound else None
            verdict.entries, verdict.head = verdict.entries + 1, f"{row.id}:{row.hash}"
    except DatabaseError:
        verdict.add("unreadable", last + 1)
    else:
        if (newest := max(heads, default=0)) > last:
            verdict.add("cut-off", last + 1, newest)
    return found


def _check(row: Any, previous: str | None, key: bytes | None, verdict: Verdict) -> bool:
    """Whether it fits its own hash. `previous` is None after an entry that is known to be bad."""
    if not _fits_its_hash(row):
        verdict.add("changed", row.id)
        return False
    if previous not in (None, row.previous):
        verdict.add("unlinked", row.id)
    if not key or row.seal != anchors.seal(key, row.hash):
        verdict.add("unsealed", row.id)
    elif row.kind == RESTORED:
        # Its seal vouches, through the chain, for all before it.
        verdict.problems = [p for p in verdict.problems if p.cause != "unsealed"]
        said = json.loads(row.details_text)["text"]
        verdict.warnings.append(f"Entry {row.id} records a restore, by {row.actor}: {said}")
    return True


def _fits_its_hash(row: Any) -> bool:
    try:
        details, at = json.loads(row.details_text), datetime.fromisoformat(row.at_text)
        time = canonical.as_time(at if at.tzinfo else at.replace(tzinfo=UTC))
        content = row.id, time, row.kind, row.actor, canonical.as_json(details), row.previous
        return bool(
            row.version == canonical.VERSION
            and row.hash == canonical.digest(*content)
            and subjects(details) == row[-len(SUBJECTS) :]
        )
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return False


def _rows() -> Iterator[Any]:
    """Times and details come as text, since a spoilt one must be named, not raise an error."""
    texts = {f"{name}_text": Cast(name, TextField()) for name in ("at", "details")}
    fields = "id", "version", "kind", "actor", "previous", "hash", "seal", *texts, *SUBJECTS
    rows = Entry.objects.annotate(**texts).order_by("pk").values_list(*fields, named=True)
    rest, size = rows, BATCH
    while True:
        try:
            batch: list[Any] = list(rest[:size])
        except DatabaseError:
            if size == 1:
                raise
            size = 1  # to find the very row
            continue
        if not batch:
            return
        yield from batch
        rest = rows.filter(pk__gt=batch[-1].id)


def _parse_head(text: str) -> tuple[int, str]:
    if not (found := NOTED_HEAD.fullmatch("".join(text.lower().split()))):
        raise ControlError(
            f"{text[:100]!r} is not a head: an entry's number, a colon, and 16 to 64 digits of "
            "its hash."
        )
    return int(found[1]), found[2]
