"""Latitudes and longitudes as people type them."""

import re

from gis_data.cells import tidy

# Each side of the globe: its axis and its sign. The second "е" is Cyrillic.
SIDES = {
    **dict.fromkeys(["n", "north", "пн", "пнш", "сш", "с"], ("y", 1)),
    **dict.fromkeys(["s", "south", "пд", "пдш", "юш", "ю"], ("y", -1)),
    **dict.fromkeys(["e", "е", "east", "сх", "схд", "вд", "в"], ("x", 1)),
    **dict.fromkeys(["w", "west", "зх", "зхд", "зд", "з"], ("x", -1)),
}
NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
DEGREE_MARK = re.compile(r"\d ?[°º˚]")
MARKS = re.compile(r"[°º˚'′’‘´`ʼ\"″”“:()\[\]\s.,;/|*]")

Angle = tuple[float, str | None]  # degrees, and "x" or "y" where the cell says which


def parse_angle(cell: str, o_means: str = "") -> Angle:
    """Decimal degrees, or degrees, minutes and seconds. Raises ValueError with the cause.

    "O" is west in Spanish and east in German, so the caller says which side it stands for.
    """
    plain = _marked(cell)
    parts = [float(part.replace(",", ".")) for part in NUMBER.findall(plain)]
    negative = re.match(r"\D*-", plain) is not None
    side = MARKS.sub("", NUMBER.sub("", plain)).replace("-", "").removeprefix("+")
    if side == "o" and not o_means:
        raise ValueError("has an O, which may be east or west; write E or W")
    side = o_means if side == "o" else side
    if (
        not 1 <= len(parts) <= 3
        or (side and side not in SIDES)
        or re.search(r"\d[.,]\d+[.,]\d", plain)
    ):
        raise ValueError("is not a number")
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("is not degrees, minutes and seconds")
    axis, sign = SIDES.get(side, (None, 1))
    if negative and side and sign > 0:
        raise ValueError("has a minus sign that contradicts its letter")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if negative or sign < 0 else degrees, axis


def split_pair(cell: str) -> tuple[str, str]:
    """The two coordinates in one cell, in the order typed."""
    plain = _marked(cell)
    if "." in plain or re.fullmatch(r"-?\d+,-?\d+", plain):
        # With decimal points about, a comma only parts the two.
        plain = plain.replace(",", ", ") if re.search(r"\d\.\d|^-?\d+,-?\d+$", plain) else plain
    numbers = list(NUMBER.finditer(plain))
    marks = [mark.start() for mark in DEGREE_MARK.finditer(plain)]
    if len(marks) == 2:
        second = next(n for n, number in enumerate(numbers) if number.end() > marks[1])
    elif len(numbers) in (2, 4, 6):
        second = len(numbers) // 2
    else:
        raise ValueError("is not two coordinates")
    end, start = numbers[second - 1].end(), numbers[second].start()
    between = plain[end:start]
    if re.search(r"[^\W\dº]", plain[: numbers[0].start()]):  # letters lead, as in "N50 E30"
        return plain[:end], plain[end:]
    sign = "-" if between.rstrip().endswith("-") else ""
    return plain[:end] + between.replace("-", ""), sign + plain[start:]


def _marked(cell: str) -> str:
    """Turn "50d 27m 12s" and "50 град 27 хв" into marks, so that an "s" left over is south."""
    if len(cell) > 100:
        raise ValueError("is not a number")
    plain = re.sub(r"(\d ?m ?[\d.,]+ ?)s", r'\1"', tidy(cell))
    plain = re.sub(r"(?<=\d) ?(град|deg|d)\.?", "°", plain)
    return re.sub(r"(?<=\d) ?(хв|мин|сек|min|sec|m)\.?", "'", plain)
