"""The KATOTTG code list, and a ready-made join of names to its codes."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import pandas as pd

from control.fleet.importers.common import cells, check_text, require_unique
from control.fleet.models import CODE_LENGTH, NAME_LENGTH
from control.fleet.names import KATOTTG, KINDS, Kind, plain_name
from gis_data import InputError

COUNTRY = "UA"
CATEGORY, NAME = "Категорія об’єкта", "Назва об’єкта"
LEVEL_COLUMNS = ("Перший рівень", "Другий рівень", "Третій рівень", "Четвертий рівень")
JOIN_COLUMNS = ("region", "rayon", "hromada", "hromada_code")
# Editions differ in whether they type the categories in Latin or in Cyrillic.
TO_LATIN = str.maketrans("ОКРНМТХСВ", "OKPHMTXCB")
SEATS: dict[str, Kind] = {"M": "city", "T": "settlement", "X": "settlement", "C": "village"}


class Level(IntEnum):
    OBLAST = 0
    RAION = 1
    HROMADA = 2


LEVELS = {"O": Level.OBLAST, "K": Level.OBLAST, "P": Level.RAION, "H": Level.HROMADA}
# How many characters of a code its level and those above fill.
PREFIX_LENGTH = {Level.OBLAST: 4, Level.RAION: 6, Level.HROMADA: 9}

# The names of an oblast, a raion and a hromada, as the boundary file has them.
Label = tuple[str, str, str]


@dataclass(frozen=True)
class Entry:
    code: str
    level: Level
    parent: str
    name: str  # in full, as a dispatcher would say it
    plain: str
    kind: Kind | None
    where: str


def read_codes(table: pd.DataFrame, path: Path) -> dict[str, Entry]:
    """The oblasts, raions and hromadas of the list, by code."""
    lines = zip(
        *(cells(table, c, path, length=CODE_LENGTH, required=False) for c in LEVEL_COLUMNS),
        strict=True,
    )
    letters = cells(table, CATEGORY, path, length=CODE_LENGTH, required=False)
    categories = [letter.upper().translate(TO_LATIN) for letter in letters]
    # While T stood for urban settlements, X stood for rural ones.
    seats: dict[str, Kind] = {**SEATS, "X": "village"} if "T" in categories else SEATS
    names = cells(table, NAME, path, length=NAME_LENGTH, required=False)
    rows: list[tuple[int, str, str, tuple[str, ...]]] = []
    kinds: dict[str, Kind] = {}
    for row, line, category, name in zip(table.index, lines, categories, names, strict=True):
        if category in LEVELS:
            rows.append((row, category, name, line[: LEVELS[category] + 1]))
        elif category in SEATS:
            # The list gives no kind of hromada, but its settlement number 001 is its seat.
            if line[3][9:12] == "001":
                kinds[line[2]] = seats[category]
        elif category != "B" and (category or name):  # a footnote has neither
            raise InputError(f"{path}, row {row}: the category {category!r} is not KATOTTG's")
    entries = [
        _entry(f"{path}, row {row}", category, name, line, kinds)
        for row, category, name, line in rows
    ]
    require_unique([row[0] for row in rows], [entry.code for entry in entries], "code", path)
    codes = {entry.code: entry for entry in entries}
    for entry in entries:
        if entry.level == Level.OBLAST:
            continue
        above = codes.get(entry.parent)
        if above is None or above.level != entry.level - 1:
            raise InputError(f"{entry.where}: the parent {entry.parent!r} is not in the list")
        if not entry.code.startswith(above.code[: PREFIX_LENGTH[above.level]]):
            raise InputError(f"{entry.where}: {entry.code} is not a code within {above.code}")
    return codes


def _entry(
    where: str, category: str, name: str, line: tuple[str, ...], kinds: dict[str, Kind]
) -> Entry:
    check_text(name, f"{where}: the name", NAME_LENGTH - 30)  # the title needs room too
    for code in line:
        if not KATOTTG.fullmatch(code):
            raise InputError(f"{where}: {code!r} is not a KATOTTG code, which is UA and 17 digits")
    *_, parent, code = COUNTRY, *line
    kind = kinds.get(code)
    adjective = next((word for word in KINDS if KINDS[word] == kind), "територіальна")
    full_name = {
        "K": f"м. {name}",
        "O": f"{name} область" if name.endswith("ка") else name,
        "P": f"{name} район",
        "H": f"{name} {adjective} громада",
    }[category]
    # A Latin i in a name would hide it from a dispatcher's search.
    full_name = full_name.replace("i", "і")
    return Entry(code, LEVELS[category], parent, full_name, plain_name(name), kind, where)


def read_join(table: pd.DataFrame, path: Path) -> dict[Label, str]:
    """Someone else's answers. Twins that it gives two codes are left out."""
    columns = [cells(table, c, path, length=NAME_LENGTH, required=False) for c in JOIN_COLUMNS]
    join: dict[Label, str] = {}
    for row, oblast, raion, hromada, code in zip(table.index, *columns, strict=True):
        if code and not KATOTTG.fullmatch(code):
            raise InputError(f"{path}, row {row}: {code!r} is not a KATOTTG code")
        label = oblast, raion, hromada
        join[label] = code if join.get(label, code) == code else ""
    return {label: code for label, code in join.items() if code}
