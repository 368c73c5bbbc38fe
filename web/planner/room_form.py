"""A room file as a form, and back.

An input is named as the file's messages name its key, as in `room[2].speaker[1].x_m`. So the
file's own checks serve the form too, and each refusal finds its input.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

from web.pages.sentences import sentence
from web.planner.folders import Row
from web.planner.room_keys import FILE, MATERIALS, Key, Section

MOST_INPUTS = 4000  # the site takes no larger form
MOST_UNFOLDED = 3


def read(posted: Mapping[str, Any], section: Section = FILE, prefix: str = "") -> Row:
    """Numbers stay text, which the file's checks read. The row to add or remove is seen to."""
    row = {
        key.name: _value(key, text)
        for key in section.keys
        if (text := posted.get(prefix + key.name, "").strip())
    }
    for part in section.sections:
        name = prefix + part.name
        if part.add:
            places = takewhile(posted.__contains__, map(f"{name}[{{}}]".format, count(1)))
            kept = [place for place in places if place != posted.get("remove")]
            row[part.name] = [read(posted, part, f"{place}.") for place in kept]
            row[part.name] += [{}] * (posted.get("add") == name)
        elif table := read(posted, part, f"{name}."):
            row[part.name] = table
    return row


def _value(key: Key, text: str) -> Any:
    if key.kind == "corners":
        return [_corner(pair.strip(" ()[]")) for pair in text.split(";") if pair.strip()]
    return True if key.kind == "tick" else text


def _corner(text: str) -> list[str]:
    """A comma is the decimal sign only where a space parts the numbers."""
    numbers = re.split(r",?\s+", text) if " " in text else text.split(",")
    return [number.replace(",", ".") for number in numbers]


def inputs(row: Row, section: Section = FILE) -> int:
    below = (inputs(each, part) for part in section.sections for each in _rows(row, part))
    return 1 + len(section.keys) + sum(below)


def _rows(row: Row, part: Section) -> list[Row]:
    return list(row.get(part.name, [])) if part.add else [row.get(part.name, {})]


@dataclass
class RoomForm:
    document: Row
    refusal: str = ""  # in English, starting with the key if it has one
    touched: str = ""  # the list that a row was added to or removed from
    _told: bool = False

    def shown(self) -> Row:
        """For the template. A refusal that no input takes goes to the top."""
        shown = self._row(FILE, self.document, "")
        return shown | {"error": "" if self._told else sentence(self.refusal)}

    def names(self) -> Iterator[tuple[str, list[str]]]:
        for section in ("model", "circuit", "amplifier"):
            yield section, self._names(section)

    def _names(self, section: str) -> list[str]:
        return [row["name"] for row in self.document.get(section, []) if "name" in row]

    def _row(self, section: Section, row: Row, place: str) -> Row:
        prefix = f"{place}." if place else ""
        return {
            "place": place,
            "name": row.get("name", ""),
            "inputs": [self._input(section, key, row, prefix + key.name) for key in section.keys],
            "parts": [self._part(part, row, prefix + part.name) for part in section.sections],
            "error": self._error(place, section),  # last, so that what is inside it comes first
        }

    def _part(self, part: Section, row: Row, name: str) -> Row:
        rows = [
            self._row(part, each, f"{name}[{n}]" if part.add else name)
            for n, each in enumerate(_rows(row, part), 1)
        ]
        brief = bool(part.sections) or 0 < len(rows) <= MOST_UNFOLDED
        return {
            "section": part,
            "name": name,
            "rows": rows,
            "open": brief or self.touched.startswith(name),
            "error": self._error(name, part),
        }

    def _input(self, section: Section, key: Key, row: Row, name: str) -> Row:
        value, choices = row.get(key.name, ""), key.choices
        if key.kind == "material":
            # One that has been renamed stays chosen, to be refused and not silently replaced.
            own = {each: each for each in self._names("material")}
            choices = MATERIALS | own | ({} if value in ("", *MATERIALS) else {value: value})
        if key.kind == "corners":
            value = "; ".join(" ".join(map(_text, corner)) for corner in value)
        shown = {"key": key, "name": name, "value": _text(value), "choices": list(choices.items())}
        return shown | {"error": self._error(name, section)}

    def _error(self, name: str, section: Section) -> str:
        where, _, cause = self.refusal.partition(": ")
        if self._told or not name or not re.match(re.escape(name) + r"($|[.\[])", where):
            return ""
        self._told = True
        # A cause that names keys of the file names this form's inputs instead.
        labels = {key.name: f"«{key.label}»" for key in section.keys}
        keys = r"(?<!['«\w])([a-z]+_[a-z]+|corners|watts|ohms|volts)\b"
        return re.sub(keys, lambda found: labels.get(found[0], found[0]), sentence(cause))


def _text(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
