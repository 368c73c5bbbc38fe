"""Finding the records' columns under the names that people give them, and reading each."""

import math
import re
from pathlib import Path

import pandas as pd

from control.upkeep.importers.dates import read_dates
from gis_data import InputError
from gis_data.cells import BLANKS, cell_text, numbers, tidy
from gis_data.columns import find_column, words

NAMES = {
    "unit": "siren, name, пристрій",
    "date": "inspected, inspection date, date of inspection, дата, дата огляду, дата перевірки",
    "result": "passed, результат, висновок",
    "inspector": "inspected by, technician, інспектор, перевірив, виконавець",
    "notes": "note, remarks, comment, comments, примітка, примітки, зауваження",
    "place": "місце, місце вимірювання, точка вимірювання",
    "signal_db": "signal level, measured, level",
    "noise_db": "noise",
    "heard": "audible, чутно, чутність",
    "location": "address, адреса, розташування, місце встановлення",
    "equipment": "items, обладнання",
    "load_w": "load watts, навантаження вт, потужність вт",
    "load_ohm": "load ohms, load Ω, impedance, impedance ohm, impedance Ω, "
    "навантаження ом, опір ом",
    "settings": "налаштування",
    "level_db": "level",
    "level_at_m": "at, distance, відстань",
    "sti": "speech transmission index",
    "cis": "common intelligibility scale",
    "battery_ah": "battery capacity, battery capacity ah, capacity ah, ємність, ємність а год, "
    "ємність акб, ємність акб а год, ємність акумулятора, ємність акумулятора а год",
    "battery_fitted": "battery date, battery installed, date fitted, дата встановлення акб, "
    "дата встановлення акумулятора, дата заміни акб",
}
# The marks that may follow a number in its cell.
MARKS = {
    "load_w": "w|вт",
    "load_ohm": "ohms?|ω|ом",
    "battery_ah": r"ah|а[·*. ]?(год|г|ч)\.?",
    "sti": "",
    "cis": "",
}
UNITS = {"signal_db": "dB", "noise_db": "dB", "level_db": "dB", "level_at_m": "m"}
YES = "yes y true 1 pass passed ok good так + ✓ справна справний придатна задовільно чутно істина"
NO = "no n false 0 fail failed ні ✗ несправна несправний непридатна незадовільно нечутно хибність"
ANSWERS = dict.fromkeys(YES.split(), True) | dict.fromkeys(NO.split(), False)


def find_columns(table: pd.DataFrame, fields: list[str]) -> dict[str, str]:
    """By field. One that the table lacks is left out."""
    found = {field: find_column(table, field, *NAMES[field].split(", ")) for field in fields}
    return {field: column for field, column in found.items() if column and "%" not in column}


def read_column(
    table: pd.DataFrame, field: str, column: str, path: Path, order: str | None
) -> list[object]:
    """None for each empty cell."""
    cells = table[column]
    if field in ("date", "battery_fitted"):
        return [*read_dates(cells, path, order, months_do=field == "battery_fitted")]
    if field in UNITS or field in MARKS:
        return [None if math.isnan(value) else value for value in _numbers(cells, field, path)]
    if field in ("result", "heard"):
        answers = [_answer(cell, f"{path}, row {row}: {column}") for row, cell in cells.items()]
        spelt = {True: "pass", False: "fail", None: None}
        return [spelt[answer] if field == "result" else answer for answer in answers]
    return [cell_text(cell) or None for cell in cells]


def _numbers(cells: pd.Series, field: str, path: Path) -> list[float]:
    if mark := MARKS.get(field):
        bare = [re.sub(f"(?<=\\d) ?({mark})$", "", tidy(cell_text(c)[:100])) for c in cells]
        cells = cells.where([not isinstance(cell, str) for cell in cells], bare)
    # Only a load in watts, or a distance, can be large enough for "1,200" to mean thousands.
    high = 100_000 if field in ("load_w", "level_at_m") else 1000
    unit = UNITS.get(field, "")
    return [float(n) for n in numbers(cells.to_frame(), cells.name, path, 0, high, unit)]


def _answer(cell: object, where: str) -> bool | None:
    text = tidy(cell_text(cell))
    answer = ANSWERS.get("".join(words(text)) or text)
    if answer is None and text not in BLANKS:
        raise InputError(f"{where} '{text:.60}' is neither pass nor fail, yes nor no")
    return answer
