"""Writing and verifying the log book, beside a plain table."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import seconds
from web.home import open_home

ROW = {"fault": "mains", "description": "Mains power lost", "priority": "medium"}


def logbook(folder: Path) -> Iterator[str]:
    """Writing, verifying and printing the log book."""
    open_home(folder)
    from django.db import connection, transaction

    from control.logbook.export import as_pdf
    from control.logbook.models import Entry, record_many
    from control.logbook.verify import verify

    def plain(rows: list[dict[str, str]]) -> None:
        with connection.cursor() as cursor:
            values = [(json.dumps(row),) for row in rows]
            cursor.executemany("INSERT INTO plain (details) VALUES (%s)", values)

    def committed(write: Callable[[list[dict[str, str]]], object], count: int) -> None:
        rows = [ROW | {"unit": f"Сирена {number}"} for number in range(count)]
        with transaction.atomic():
            write(rows)

    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE plain (id integer PRIMARY KEY, details text)")
    writers = partial(record_many, "fault-raised", "system"), plain
    for count, repeats in ((10_000, 10), (1, 200)):
        ours, theirs = seconds(*(partial(committed, w, count) for w in writers), repeats=repeats)
        yield f"{count:,} rows, committed: {ours * 1e3:.2f} ms; a plain table {theirs * 1e3:.2f} ms"
    rows = Entry.objects.values_list()
    ours, theirs = seconds(verify, lambda: sum(1 for _ in rows.iterator()), repeats=3)
    yield f"verifying {rows.count():,} entries: {ours:.1f} s; only reading them {theirs:.1f} s"
    [ours] = seconds(lambda: as_pdf(Entry.objects.filter(pk__lte=2000), "all"))
    yield f"a PDF of 2,000 entries: {ours:.1f} s"


ALL = (logbook,)
