"""The report's words and numbers, in English or Ukrainian."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from numbers import Real
from string import Formatter
from typing import Any

from gis_data.notes import Note

NO_BREAK = "\u00a0"
NOTHING = "—"
SIGNS = {
    "en": str.maketrans({"-": "−", "%": f"{NO_BREAK}%"}),
    "uk": str.maketrans({"-": "−", "%": f"{NO_BREAK}%", ",": NO_BREAK, ".": ","}),
}
NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@cache
def load_text(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "text" / name).read_text("utf-8"))


def printable(text: str) -> str:
    """Without the control characters that XML forbids."""
    return NOT_TEXT.sub(" ", text)


@dataclass(frozen=True)
class Wording(Formatter):
    language: str
    phrases: str = "phrases.toml"

    def __call__(self, key: str, /, **values: object) -> str:
        """The phrase with this dotted key, from its file in `text`."""
        section, name = key.split(".")
        return self.format(load_text(self.phrases)[section][name][self.language], **values)

    def heads(self, key: str, /, **values: object) -> list[str]:
        """A phrase that lists a table's columns."""
        return self(key, **values).split(" | ")

    def note(self, note: str) -> str:
        """A note that has no translation stays in English, which is better than losing it."""
        if self.language == "en" or not isinstance(note, Note):
            return str(note)
        template = load_text(f"notes.{self.language}.toml").get(note.template)
        return self.format(template, **note.values) if template else str(note)

    def number(self, value: float | None, spec: str = ",.0f") -> str:
        if value is None or value != value:
            return NOTHING
        return format(value, spec).translate(SIGNS[self.language])

    def money(self, value: float) -> str:
        return self.number(value, ",.2f" if value < 1000 and value % 1 else ",.0f")

    def share(self, part: float, whole: float) -> str:
        """Never rounded up to all, while somebody is left out."""
        share = part / whole if whole else 0
        return self.number(min(share, 0.999) if whole - part >= 0.5 else share, ".1%")

    def span(self, values: list[float], spec: str = ",.0f") -> str:
        low, high = (self.number(end(values, default=None), spec) for end in (min, max))
        return low if low == high else f"{low}–{high}"

    def position(self, lon: float, lat: float) -> str:
        return self("common.position", lon=lon, lat=lat)

    def yes(self, answer: bool) -> str:
        return self("common.yes" if answer else "common.no")

    def formula(self, working: str) -> str:
        """Where the comma is the decimal sign, a semicolon parts the arguments."""
        return working if self.language == "en" else working.replace(",", ";").replace(".", ",")

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Real):
            return format(value, format_spec).translate(SIGNS[self.language])
        return format(self.note(value) if isinstance(value, Note) else value, format_spec)
