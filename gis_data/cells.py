"""The text and the numbers in a table's cells."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis_data.columns import FEET, words
from gis_data.errors import InputError
from gis_data.options import METRES_IN

# For each quantity: what may be typed beside the number, and the factor that it stands for.
UNITS: dict[str, dict[str, float]] = {
    "m": {
        **dict.fromkeys(["m", "м", "meter", "meters", "metre", "metres"], 1),
        **dict.fromkeys(["метр", "метри", "метрів", "метра", "метров"], 1),
        **dict.fromkeys([*FEET, "'", "′", "’"], METRES_IN["ft"]),
        **dict.fromkeys(["cm", "см"], 0.01),
    },
    "dB": dict.fromkeys(["db", "dba", "дб", "дба", "дбa"], 1),
    "°": dict.fromkeys(["°", "º", "deg", "град"], 1),
    "": {
        **dict.fromkeys(["осіб", "особи", "особа", "чол", "чел", "people", "persons"], 1),
        **dict.fromkeys(["грн", "₴", "uah", "$", "usd", "€", "eur", "£"], 1),
        "%": 0.01,
    },
}
BLANKS = {"", "-", "–", "—", "n/a", "na", "#n/a", "nan", "null", "none", "н/д", "немає"}
TYPED = re.compile(
    r"(\D*?)([+-]?(?:\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*|[.,]\d+)(?:e[+-]?\d+)?)(\D*)"
)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


def cell_text(cell: object) -> str:
    if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
        return ""
    # Spreadsheets, and columns with a gap in them, hold whole numbers as floats.
    whole = isinstance(cell, float) and cell.is_integer()
    return f"{cell:.0f}" if whole else str(cell).strip()


def texts(frame: pd.DataFrame, column: str | None) -> list[str]:
    """A column as text; empty where a cell, or the whole column, is missing."""
    return [""] * len(frame) if column is None else [cell_text(cell) for cell in frame[column]]


def tidy(cell: str) -> str:
    """In small letters, with plain spaces and minus signs, less a spreadsheet's text marks."""
    plain = " ".join(cell.lower().split()).replace("−", "-").replace("–", "-")
    return re.sub(r'^="(.*)"$', r"\1", plain).removeprefix("'")


def parse_number(cell: str, unit: str, *, factor: float = 1, thousands: bool = False) -> float:
    """NaN unless it is one number. `factor` holds where the cell names no unit."""
    found = TYPED.fullmatch(tidy(cell[:100]))
    if not found:
        return math.nan
    typed = re.sub(r"[\s.()]", "", found[1] + found[3])
    digits = re.sub("[ '’]", "", found[2])
    last = max(digits.rfind("."), digits.rfind(","))
    if THOUSANDS.fullmatch(digits) and (thousands or digits.count(digits[last]) > 1):
        digits = digits.replace(digits[last], "")
    elif last > 0 and THOUSANDS.fullmatch(digits[:last]) and digits[last] not in digits[:last]:
        digits = re.sub("[.,]", "", digits[:last]) + digits[last:]
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return math.nan
    return value * (UNITS[unit].get(typed, math.nan) if typed else factor)


def numbers(
    frame: pd.DataFrame,
    column: str,
    path: Path,
    low: float = -math.inf,
    high: float = math.inf,
    unit: str = "",
    stated: str | None = None,
) -> NDArray[np.float64]:
    """A column as numbers between `low` and `high`, with NaN for its empty cells.

    `unit` is a key of UNITS. Lengths come in metres: a cell's own unit counts first, then the
    one `stated` by the user, then the header's.
    """
    cells, factor = frame[column], 1.0
    if unit == "m":
        factor = METRES_IN[stated or ("ft" if FEET & set(words(column)) else "m")]
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(np.float64, na_value=np.nan) * factor
        empty = np.isnan(values)
    else:
        thousands = _has_thousands(cells, unit, high, path)
        known = {
            cell: parse_number(cell, unit, factor=factor, thousands=thousands)
            for cell in {cell for cell in cells if isinstance(cell, str)}
        }
        values = np.array([_value(cell, known, factor) for cell in cells], np.float64)
        empty = np.isnan(values)
        empty[empty] = [cell_text(cell).lower() in BLANKS for cell in cells[empty]]
    usable = np.isfinite(values) & (values >= low) & (values <= high)
    for position in np.flatnonzero(~usable & ~empty)[:1]:
        cause = f"is not between {low:g} and {high:g}"
        if not np.isfinite(values[position]):
            cause = f"is not a number{f' in {unit}' if unit else ''}"
        cell = cell_text(cells.iloc[position])[:60]
        raise InputError(f"{path}, row {frame.index[position]}: {column} '{cell}' {cause}")
    return np.asarray(values)


def _value(cell: object, known: dict[str, float], factor: float) -> float:
    if isinstance(cell, str):
        return known[cell]
    if isinstance(cell, bool):
        return math.nan
    return float(cell) * factor if isinstance(cell, int | float) else math.nan


def _has_thousands(cells: pd.Series, unit: str, high: float, path: Path) -> bool:
    """Is "1,234" over a thousand? Only if every such cell of the column could be."""
    if high < 1001:
        return False
    marked = {}
    for row, cell in cells.items():
        found = isinstance(cell, str) and TYPED.fullmatch(tidy(cell[:100]))
        if found and re.search("[.,]", found[2]):
            if not THOUSANDS.fullmatch(found[2]) or int(re.sub(r"\D", "", found[2])) > high:
                return False
            marked[row] = found[2]
    if unit == "m" and (row := next((r for r, cell in marked.items() if "," in cell), None)):
        raise InputError(
            f"{path}, row {row}: {cells.name} '{marked[row]}' may have a decimal comma or a "
            "thousands comma; write it with a decimal point, or with no comma"
        )
    return unit == ""  # people and prices are not counted in thousandths
