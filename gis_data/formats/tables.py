"""CSV files and workbooks, as people save them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from gis_data.cells import UNITS, cell_text
from gis_data.columns import EASTING, LATITUDE, LONGITUDE, NORTHING, POSITION, is_known, words
from gis_data.errors import InputError
from gis_data.formats import MAX_ROWS, Offer
from gis_data.notes import Note, Notes, some
from gis_data.options import ReadOptions
from gis_data.packing import check_zip
from gis_data.text import decode

DELIMITERS = "\t;,| "
MAX_CELL_CHARACTERS = 50_000_000  # a region's outline as WKT is one cell
MAX_COLUMNS = 1000
MAX_CELLS = 30_000_000
HEADER_WITHIN_ROWS = 30
UNIT_WORDS = {word for quantity in UNITS.values() for word in quantity} | {
    *("хв", "сек", "min", "sec", '"', "″", "''")
}
LENGTH_MARKS = dict.fromkeys("'′’", "ft")
ANGLE_MARKS = {**dict.fromkeys("'′’", "min"), **dict.fromkeys(['"', "″", "''"], "sec")}
DATUM = re.compile(r"(?i)(wgs|ск|sk|ucs|pulkovo|ed|nad)\W*\d\d")
DATA = re.compile(r"[-+]?\d|.*(\d[.,]\d|\d ?°|\(-?\d+ )")
COORDINATE = re.compile(r"\d[.,]\d\d|\d ?[°º]|\d{6}|\d \d\d? \d")
FOOTER = re.compile(
    r"(?i)(разом|всього|усього|итого|всего|total|примітк[аи]|примечани[ея]|notes?|source|джерело)"
    r"\s*($|[:\d])|(начальник|керівник|виконавець|склав|склала|prepared by)\b"
)

Rows = dict[int, list[object]]  # those that are not empty, by the numbers that a spreadsheet shows


def read_csv(file: Path, path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    content = decode(file.read_bytes(), path, options.encoding, notes).rstrip("\x1a\0")
    if "\0" in content:
        raise InputError(f"{path}: this is not a text file")
    csv.field_size_limit(MAX_CELL_CHARACTERS)
    delimiter = _delimiter(content[:200_000])
    if delimiter == " ":
        content = re.sub(r"(?m)(?<![ \t])[ \t]+(?=\r?$)", "", content)
    rows = _gather(_parse(content, delimiter, path), path)
    if file.suffix.lower() == ".xyz" and not any(map(_known, islice(rows.values(), 5))):
        rows = {0: ["easting", "northing", "z"], **rows}
    return [Offer.of(file.stem, "CSV", _table(rows, path, notes))]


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
        Offer(name, kind, frozenset(), partial(_table, rows, path, notes, ragged=True))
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
        # A name must stay the same name when it is saved on a Mac, or pasted from a document.
        plain = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        return plain.strip().strip("\u200b\ufeff")
    return "" if cell is None else cell


def _top(rows: Rows) -> Rows:
    return dict(islice(rows.items(), HEADER_WITHIN_ROWS))


def _known(row: Sequence[object]) -> int:
    return sum(isinstance(cell, str) and is_known(cell) for cell in row)


def _filled(row: Sequence[object]) -> int:
    return sum(cell != "" for cell in row)


def _is_data(row: Sequence[object]) -> bool:
    return any(DATA.match(cell_text(cell)[:100]) for cell in row)


def _unit(cell: object) -> str:
    bare = re.sub(r"[\s()\[\].]", "", cell_text(cell).lower())
    return bare if bare in UNIT_WORDS else ""


def _header(rows: Rows) -> tuple[int, list[str]]:
    """The header's last row and its names. A title may stand above it, and it may have two rows."""
    top = _top(rows)
    widest = max(map(_filled, top.values()))
    number = next((n for n, row in top.items() if _known(row) > 1), None)
    if number is None:
        number = next(n for n, row in top.items() if _filled(row) > widest / 2)
    for later, row in [(n, row) for n, row in top.items() if n > number]:
        if _is_data(row):
            break
        # A row such as "north, North" has words of ours too, but fewer than a full header has.
        merged = later == number + 1 and ("" in top[number] or len(top[number]) < len(row))
        distinct = _known(list({cell_text(cell).lower() for cell in row}))
        if distinct > 1 and (merged or distinct >= _known(top[number])):
            number = later
    upper, names = top.get(number - 1, []), [cell_text(cell) for cell in top[number]]
    if _filled(upper) > 1 and (_known(upper) or "" in names[1:]):
        names = _stacked([cell_text(cell) for cell in upper], names)
    below = top.get(number + 1, [])
    if below and all(_unit(cell) for cell in below if cell != ""):
        number, names = number + 1, _stacked(names, [cell_text(cell) for cell in below])
    return number, [" ".join(name.lstrip("#").split()) or name for name in names]


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """The lower names, each with the merged cell above it where it says too little alone."""
    names, group = [], ""
    for above, name in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        is_axis = set(words(name)) & (LATITUDE | LONGITUDE | EASTING | NORTHING)
        if unit := _unit(name):
            is_angle = set(words(group)) & (LATITUDE | LONGITUDE)
            name = f"{group} {(ANGLE_MARKS if is_angle else LENGTH_MARKS).get(unit, name)}"
        elif name and (lower.count(name) > 1 or (is_axis and DATUM.search(group))):
            name = f"{group} {name}"
        names.append(name or above)
    return names


def _is_furniture(row: list[object], header: list[str], first: bool) -> bool:
    """Dashes, or a repeat of the header; or, right below it, a row of column numbers."""
    if all(cell in ("", "-", "–", "—") for cell in row):
        return True
    if not first:
        return row == header
    cells = [cell_text(cell).strip("().") for cell in row if cell != ""]
    return len(cells) > 3 and cells == [str(n + 1) for n in range(len(cells))]


def _footer(body: Rows) -> list[int]:
    """Totals or notes below the last row with coordinates, and all that follows them."""
    tail: list[int] = []
    footer: list[int] = []
    for number in reversed(body):
        cells = [cell_text(cell)[:200] for cell in body[number] if cell != ""]
        if len(COORDINATE.findall(";".join(cells))) > 1:
            return footer
        tail.append(number)
        if len(tail) > HEADER_WITHIN_ROWS:
            break
        if FOOTER.match(cells[0]):
            footer = tail[::-1]
    return []


def _join_merged(cells: list[list[object]], header: list[str]) -> None:
    """One merged header may stand over degrees, minutes and seconds, or over two coordinates."""
    for n, name in enumerate(header):
        is_angle = bool(set(words(name)) & (LATITUDE | LONGITUDE))
        if not (is_angle or set(words(name)) & POSITION) or header[n + 1 : n + 2] != [""]:
            continue
        end = next((k for k in range(n + 1, len(header)) if header[k]), len(header))
        start = r"-?\d{1,3} ?°?" if is_angle else r"-?[\d.,]+"
        for row in cells:
            parts = [cell_text(cell) for cell in row[n:end] if cell != ""]
            if len(parts) > 1 and re.fullmatch(start, parts[0]):
                row[n] = " ".join(parts)


def _table(rows: Rows, path: Path, notes: Notes, *, ragged: bool = False) -> pd.DataFrame:
    """A sheet may be `ragged`, with remarks beside it. In a CSV file those are shifted cells."""
    if not rows:
        raise InputError(f"{path}: the table is empty")
    start, header = _header(rows)
    named = [name.casefold() for name in header if name]
    if len(header) == 1 and _known(re.split("[,;]", header[0])) > 2:
        raise InputError(
            f"{path}: each row is all in one cell; split it into columns and save it again"
        )
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"{path}, row {start}: two columns are named '{twice}'")
    body = {
        number: row
        for number, row in rows.items()
        if number > start and not _is_furniture(row, header, number == start + 1)
    }
    if footer := _footer(body):
        notes.warnings.append(
            Note.of(
                "{file}: left out these rows of totals or notes: {rows}.",
                file=path.name,
                rows=some([str(number) for number in footer]),
            )
        )
        body = {number: row for number, row in body.items() if number < footer[0]}
    if ragged:
        header += [""] * (max(map(len, body.values()), default=0) - len(header))
    for number, row in body.items():
        if len(row) > len(header):
            raise InputError(
                f"{path}, row {number}: more cells than the {len(header)} in the header"
            )
    if len(body) * len(header) > MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells")
    if not body:
        raise InputError(f"{path}: the table has no rows below its header")
    cells = [row + [""] * (len(header) - len(row)) for row in body.values()]
    _join_merged(cells, header)
    table = pd.DataFrame(cells, index=list(body), columns=header, dtype=object)
    return table.loc[:, [bool(name) for name in header]]
