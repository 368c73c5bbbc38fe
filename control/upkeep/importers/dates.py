"""A column of dates, as people type them and spreadsheets save them."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd

from control.upkeep.recurrence import MONTHS
from gis_data import InputError
from gis_data.cells import BLANKS, cell_text, tidy

ORDERS = "dmy", "mdy"
UKRAINIAN = "січ лют бер кві тра чер лип сер вер жов лис гру"
MONTH_NUMBERS = {
    **{name[:length]: n for n, name in enumerate(MONTHS, 1) for length in range(3, 10)},
    **{start: n for n, start in enumerate(UKRAINIAN.split(), 1)},
}
# A time of day, or the word for "year" that follows a Ukrainian date.
TAIL = re.compile(r"([t ,]+\d{1,2}:\d\d.*| ?(року|р\.?)|\.)$")
SERIAL = re.compile(r"\d{5}([.,]\d+)?")  # a spreadsheet's count of days, with its format lost
SERIAL_ZERO = date(1899, 12, 30)
YEAR_FIRST = re.compile(r"(\d{4})[-./ ](\d\d?)[-./ ](\d\d?)|(\d{4})(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
MONTH_ONLY = re.compile(r"(?P<m>\d\d?)[-./](?P<y>\d{4})|(?P<y2>\d{4})[-./](?P<m2>\d\d?)")


def read_dates(
    cells: pd.Series, path: Path, order: str | None, *, months_do: bool
) -> list[date | None]:
    """If `months_do`, a month with no day stands for its first day."""
    if order not in (None, *ORDERS):
        raise InputError(f"the order of dates is {' or '.join(ORDERS)}, not '{order:.20}'")
    texts = [TAIL.sub("", tidy(_text(cell)[:100])) for cell in cells]
    order = order or _order_shown(texts)
    days: list[date | None] = []
    for row, text in zip(cells.index, texts, strict=True):
        where = f"{path}, row {row}: {cells.name} '{text}'"
        try:
            days.append(None if text in BLANKS else _day(text, order, where, months_do))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{where} is not a date; write it like 2026-03-14") from None
    return days


def _text(cell: object) -> str:
    day = cell.date() if isinstance(cell, datetime) and cell is not pd.NaT else cell
    return cell_text(day)


def _order_shown(texts: list[str]) -> str | None:
    """A number over 12 settles it for the whole column, unless another contradicts it."""
    found = [each for each in map(YEAR_LAST.fullmatch, texts) if each and each[2] != "."]
    orders = {o for each in found for o, n in (("dmy", 1), ("mdy", 3)) if int(each[n]) > 12}
    return orders.pop() if len(orders) == 1 else None


def _day(text: str, order: str | None, where: str, months_do: bool) -> date:
    if found := YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := YEAR_LAST.fullmatch(text):
        day, month, year = int(found[1]), int(found[3]), _year(found[4])
        # With full stops, the day comes first everywhere.
        if order is None and found[2] != "." and day != month:
            raise InputError(
                f"{where} may have the day or the month first; give --dates dmy or mdy"
            )
        day, month = (month, day) if order == "mdy" else (day, month)
    elif months_do and (found := MONTH_ONLY.fullmatch(text)):
        year, month, day = int(found["y"] or found["y2"]), int(found["m"] or found["m2"]), 1
    elif SERIAL.fullmatch(text):
        return SERIAL_ZERO + timedelta(days=int(text[:5]))
    else:
        return _day_in_words(text, months_do)
    return date(year, month, day)


def _day_in_words(text: str, months_do: bool) -> date:
    (word,) = re.findall(r"[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    month = MONTH_NUMBERS.get(word if word.isascii() else word[:3], 0)
    numbers = re.findall(r"\d+", text)
    if months_do and len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.insert(0, "1")
    day, year = sorted(numbers, key=lambda number: len(number) > 2)
    return date(_year(year), month, int(day[:3]))


def _year(digits: str) -> int:
    year = int(digits[:5])
    return year + (1900 if year >= 90 else 2000) if len(digits) == 2 else year
