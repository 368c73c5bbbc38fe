"""The log book as CSV, which an outsider can verify, and as PDF, for the file."""

import csv
import re
from typing import TextIO

from django.db.models import QuerySet

from control import ControlError
from control.logbook import pdf
from control.logbook.canonical import as_json
from control.logbook.models import Entry
from control.logbook.reading import in_order, plain, printable, summary

COLUMNS = "id", "at", "kind", "actor", "unit", "summary", "details", "previous", "hash", "version"
# Longer details go on in further rows: Excel's cells hold 32,767 UTF-16 units, and then spill.
CELL_LENGTH = 16_000
# Where a formula could begin. A spreadsheet set for the other separator splits even quoted cells.
FORMULA = {
    separator: re.compile(rf"""(^|{other})(?=[\s"]*[=+\-@＝＋－＠]|')""")
    for separator, other in (",;", ";,")
}


def write_csv(entries: QuerySet[Entry], file: TextIO, *, semicolons: bool = False) -> int:
    """Returns how many. Open the file as UTF-8, with newline=""."""
    separator, count = ";" if semicolons else ",", 0
    file.write("\ufeff")  # without it, Excel reads UTF-8 as the system's code page
    writer = csv.writer(file, delimiter=separator)
    writer.writerow(COLUMNS)
    for entry in in_order(entries):
        row, details = plain(entry) | {"unit": _unit(entry)}, as_json(entry.details)
        for start in range(0, len(details), CELL_LENGTH):
            row["details"] = details[start : start + CELL_LENGTH]
            writer.writerow(FORMULA[separator].sub(r"\1'", str(row[name])) for name in COLUMNS)
            row = dict.fromkeys(COLUMNS, "")
        count += 1
    return count


def as_pdf(entries: QuerySet[Entry], selection: str) -> tuple[bytes, int]:
    """Returns the file, and how many it holds. `selection` says which entries these are."""
    chosen = list(entries.order_by("pk")[: pdf.MAX_ROWS + 1])
    if len(chosen) > pdf.MAX_ROWS:
        raise ControlError(
            f"A PDF holds {pdf.MAX_ROWS:,} entries, and these are {entries.count():,}. "
            "Choose a shorter time, or CSV."
        )
    facts = [("Selection", selection), ("Entries", f"{len(chosen):,}")]
    if chosen:
        facts.append(("Head", f"{chosen[-1].pk}:{chosen[-1].hash}"))
    rows = [
        [str(e.pk), f"{e.at:%F %T}", e.kind, e.actor, _unit(e), summary(e), e.hash[:16]]
        for e in chosen
    ]
    heads = ["No.", "Time (UTC)", "Kind", "By", "Unit", "Details", "Hash begins"]
    table = pdf.Section("", heads=heads, widths=[5, 11, 11, 12, 13, 39, 11], rows=rows)
    check = "Printing does not verify the log book. To do that: uvaha logbook verify --head HEAD"
    sections = [pdf.Section("", facts, check), table]
    return pdf.typeset("Log book", sections, landscape=True), len(chosen)


def _unit(entry: Entry) -> str:
    return printable(entry.unit or "")
