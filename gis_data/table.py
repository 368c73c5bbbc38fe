"""Tables of text, and the numbers in their cells."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis_data.errors import InputError
from gis_data.text import decode_file

DELIMITERS = ",;\t"
MAX_CELL_CHARACTERS = 50_000_000  # a region's outline as WKT is one cell


def read_table(path: Path) -> pd.DataFrame:
    """Read a CSV file as stripped text, indexed by the row numbers that a spreadsheet shows."""
    rows = _rows(decode_file(path, "row"), path)
    # A title or a note above the header fills one cell.
    start = next((n for n, row in rows.items() if sum(map(bool, row)) > 1), None)
    if start is None:
        raise InputError(f"{path}: no header row with at least two columns was found")
    header = rows[start]
    named = [name.casefold() for name in header if name]
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"{path}, row {start}: two columns are named '{twice}'")
    body = {n: row for n, row in rows.items() if n > start and any(row)}
    for n, row in body.items():
        if any(row[len(header) :]):
            raise InputError(f"{path}, row {n}: more cells than the {len(header)} in the header")
    cells = [(row + [""] * len(header))[: len(header)] for row in body.values()]
    table = pd.DataFrame(cells, index=list(body), columns=header, dtype=object)
    return table.loc[:, [bool(name) for name in header]]


def _rows(text: str, path: Path) -> dict[int, list[str]]:
    csv.field_size_limit(MAX_CELL_CHARACTERS)
    lines = [line for line in text[:65_536].splitlines()[:20] if line.strip()]
    # Decimal commas can be on every row, but never on the header as well.
    delimiter = max(reversed(DELIMITERS), key=lambda sign: sum(sign in line for line in lines))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return {n: [cell.strip() for cell in row] for n, row in enumerate(reader, start=1)}
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def find_column(frame: pd.DataFrame, *names: str) -> str | None:
    """The first of these columns that the table has, whatever its case, spaces and brackets."""
    columns = {_plain(str(column)): str(column) for column in frame.columns}
    for name in names:
        if found := name if name in frame.columns else columns.get(_plain(name)):
            return found
    return None


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def require_column(frame: pd.DataFrame, name: str, path: Path) -> str:
    column = find_column(frame, name)
    if column is None:
        found = ", ".join(str(column) for column in frame.columns if column != "geometry")
        raise InputError(f"{path}: no column '{name}'; its columns are: {found or 'none'}")
    return column


def texts(frame: pd.DataFrame, column: str | None) -> list[str]:
    """A column as text; empty where a cell, or the whole column, is missing."""
    if column is None:
        return [""] * len(frame)
    return ["" if pd.isna(cell) else str(cell).strip() for cell in frame[column]]


def numbers(
    frame: pd.DataFrame, column: str, path: Path, low: float = -math.inf, high: float = math.inf
) -> NDArray[np.float64]:
    """A column as numbers between `low` and `high`, with NaN for its empty cells."""
    cells = frame[column]
    empty = cells.isna()
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.astype(str).str.strip().str.replace(",", ".").str.replace("−", "-")
        empty |= cells == ""
    values = np.array(pd.to_numeric(cells, errors="coerce"), dtype=np.float64)
    usable = np.isfinite(values) & (values >= low) & (values <= high)
    for position in np.flatnonzero(~usable & ~empty.to_numpy())[:1]:
        is_number = np.isfinite(values[position])
        cause = f"is not between {low:g} and {high:g}" if is_number else "is not a number"
        cell = str(frame[column].iloc[position])[:60]
        raise InputError(f"{path}, row {frame.index[position]}: {column} '{cell}' {cause}")
    return values
