"""CSV files and workbooks, as people save them."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import pandas as pd

from gis_data.cells import UNITS, cell_text
from gis_data.columns import is_known
from gis_data.errors import InputError
from gis_data.formats import MAX_ROWS, Offer
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.packing import check_zip
from gis_data.text import decode

DELIMITERS = "\t;,| "
MAX_CELL_CHARACTERS = 50_000_000  # a region's outline as WKT is one cell
MAX_COLUMNS = 1000
MAX_CELLS = 30_000_000
HEADER_WITHIN_ROWS = 30
UNIT_WORDS = {word for quantity in UNITS.values() for word in quantity}

Rows = dict[int, list[object]]  # those that are not empty, by the numbers that a spreadsheet shows


def read_csv(file: Path, path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    content = decode(file.read_bytes(), path, options.encoding, notes).rstrip("\x1a\0")
    if "\0" in content:
        raise InputError(f"{path}: this is not a text file")
    csv.field_size_limit(MAX_CELL_CHARACTERS)
    delimiter = _delimiter(content[:200_000])
    if delimiter == " ":
        content = re.sub(r"(?m)[ \t]+(?=\r?$)", "", content)
    rows = _gather(_parse(content, delimiter, path), path)
    if file.suffix.lower() == ".xyz" and not any(map(_known, islice(rows.values(), 5))):
        rows = {0: ["easting", "northing", "z"], **rows}
    return [Offer.of(file.stem, "CSV", _table(rows, path))]


def read_workbook(file: Path, path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    with file.open("rb") as source:
        start = source.read(4)
    if start.startswith(b"PK"):
        check_zip(file, path)
    elif start != b"\xd0\xcf\x11\xe0":  # a CSV file given a workbook's name
        return read_csv(file, path, options, notes)
    kind = file.suffix.upper().lstrip(".")
    try:
        sheets = (_xlsx if kind in ("XLSX", "XLSM") and start[:2] == b"PK" else _ods)(file, path)
    except InputError:
        raise
    except Exception as error:  # both libraries let a parser's own errors through
        cause = str(error).replace(str(file), path.name)
        raise InputError(f"{path}: cannot be read as a workbook ({cause:.200})") from None
    # A sheet of notes or totals is not a table of ours.
    ours = {
        n: rows for n, rows in sheets.items() if any(_known(r) > 1 for r in _top(rows).values())
    }
    return [
        Offer(name, kind, frozenset(), lambda rows=rows: _table(rows, path))  # type: ignore[misc]
        for name, rows in (ours if ours and not options.layer else sheets).items()
        if rows
    ]


def _xlsx(file: Path, path: Path) -> dict[str, Rows]:
    """Row by row, since one forgotten cell in a far corner makes a sheet of billions."""
    import openpyxl

    with warnings.catch_warnings(), file.open("rb") as source:
        warnings.simplefilter("ignore")  # remarks on styles
        book = openpyxl.load_workbook(source, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        return {sheet.title: _gather(sheet.values, path) for sheet in book.worksheets}


def _ods(file: Path, path: Path) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook

    with file.open("rb") as source, CalamineWorkbook.from_filelike(source) as book:
        return {
            name: _gather(book.get_sheet_by_name(name).to_python(skip_empty_area=False), path)
            for name in book.sheet_names
        }


def _parse(content: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(
        io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True
    )
    try:
        for number, row in enumerate(reader, start=1):
            # A quote that never closes would take the rows after it into one cell, unseen.
            if row and "\n" in row[-1] and content.endswith(row[-1][-200:]) and '"' not in row[-1]:
                raise InputError(f"{path}, row {number}: a quotation mark is never closed")
            yield row
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def _delimiter(head: str) -> str:
    if stated := re.match(r'"?sep=(.)', head):
        return stated[1]
    lines = [line for line in head.splitlines() if line.strip()][:HEADER_WITHIN_ROWS]

    def fit(delimiter: str) -> tuple[bool, int, int]:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        # Decimal commas can be on every row, but never on the header as well.
        widths = [len(row) for row in rows if len(row) > 1]
        alike = max(map(widths.count, widths), default=0)
        headed = any(_known(row) > 1 and widths.count(len(row)) > 1 for row in rows)
        return headed, alike, -DELIMITERS.index(delimiter)

    best = max(DELIMITERS[:-1], key=fit)
    if lines and is_known(lines[0]) and not fit(best)[0] and best not in lines[0]:
        return " " if fit(" ")[0] else "\x1f"  # one column, with both coordinates in it
    return best if fit(best)[1] > len(lines) / 2 or fit(best) >= fit(" ") else " "


def _gather(lines: Iterable[Sequence[object]], path: Path) -> Rows:
    rows: Rows = {}
    cells = 0
    for number, line in enumerate(lines, start=1):
        cells += len(line)
        if cells > MAX_CELLS or number > MAX_ROWS:
            raise InputError(
                f"{path}: more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            )
        row = [_cell(cell) for cell in line]
        while row and row[-1] == "":
            row.pop()
        if len(row) > MAX_COLUMNS:
            raise InputError(f"{path}, row {number}: more than the limit of {MAX_COLUMNS} columns")
        if row:
            rows[number] = row
    return rows


def _cell(cell: object) -> object:
    if isinstance(cell, str):
        return cell.strip().strip("\u200b\ufeff")
    return "" if cell is None else cell


def _top(rows: Rows) -> Rows:
    return dict(islice(rows.items(), HEADER_WITHIN_ROWS))


def _known(row: Sequence[object]) -> int:
    return sum(isinstance(cell, str) and is_known(cell) for cell in row)


def _filled(row: Sequence[object]) -> int:
    return sum(cell != "" for cell in row)


def _header(rows: Rows) -> tuple[int, list[str]]:
    """The header's last row and its names. A title may stand above it, and it may have two rows."""
    top = _top(rows)
    widest = max(map(_filled, top.values()))
    number = next((n for n, row in top.items() if _known(row) > 1), None)
    if number is None:
        number = next(n for n, row in top.items() if _filled(row) > widest / 2)
    below = top.get(number + 1, [])
    if _known(below) > 1 and not any(re.match(r"[-+]?\d", cell_text(cell)) for cell in below):
        number += 1
    upper, lower = top.get(number - 1, []), top[number]
    names = [cell_text(cell) for cell in lower]
    if _filled(upper) > 1 and _known(upper):
        names += [""] * (len(upper) - len(names))
        names = [
            name or cell_text(above) for name, above in zip(names, upper + lower, strict=False)
        ]
    return number, [" ".join(name.lstrip("#").split()) or name for name in names]


def _is_furniture(row: list[object], header: list[str], first: bool) -> bool:
    """A repeat of the header; or, right below it, a row of units or of column numbers."""
    if not first:
        return row == header
    cells = [re.sub(r"[\s()\[\].]", "", cell_text(cell).lower()) for cell in row if cell != ""]
    counting = len(cells) > 3 and cells == [str(n + 1) for n in range(len(cells))]
    return counting or UNIT_WORDS.issuperset(cells)


def _table(rows: Rows, path: Path) -> pd.DataFrame:
    if not rows:
        raise InputError(f"{path}: the table is empty")
    start, header = _header(rows)
    named = [name.casefold() for name in header if name]
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"{path}, row {start}: two columns are named '{twice}'")
    body = {
        number: row
        for number, row in rows.items()
        if number > start and not _is_furniture(row, header, number == start + 1)
    }
    for number, row in body.items():
        if len(row) > len(header):
            raise InputError(
                f"{path}, row {number}: more cells than the {len(header)} in the header"
            )
    cells = [row + [""] * (len(header) - len(row)) for row in body.values()]
    table = pd.DataFrame(cells, index=list(body), columns=header, dtype=object)
    return table.loc[:, [bool(name) for name in header]]
