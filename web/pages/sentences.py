"""Refusals, warnings and names from the packages below, in the reader's language.

Those packages know no reader, and what they say is stored in English. So a finished sentence is
matched against templates here, and one that matches none is shown as it is.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from string import Formatter

from control.dispatch.scenarios import SHIPPED
from control.health.kinds import FaultKind
from control.signals import SIGNALS
from control.signals.channel import TALKERS
from web.pages.words import catalogue, language, local_signs

NO_FILE = "study.toml: "
MAX_LENGTH, MAX_DEPTH = 3000, 8
NUMBER = re.compile(r"-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+\.\d+%?")


@dataclass(frozen=True)
class Template:
    literals: list[str]  # before, between and after its fields
    fields: list[str]
    translation: str

    def match(self, text: str) -> dict[str, str] | None:
        """Each field takes as little as it can. Nothing is tried twice, so it is always quick."""
        first, *middle, last = self.literals
        if not (text.startswith(first) and text[len(first) :].endswith(last)):
            return None
        rest, values = text[len(first) : len(text) - len(last)], []
        for literal in middle:
            value, found, rest = rest.partition(literal) if literal else ("", "any", rest)
            if not found:
                return None
            values.append(value)
        return dict(zip(self.fields, [*values, rest], strict=True))


def sentence(text: object, depth: int = 0) -> str:
    text = str(text)
    if language() == "en" or len(text) > MAX_LENGTH:
        return text
    whole, templates = _known(language())
    if text in whole:
        return whole[text]
    for template in templates if depth < MAX_DEPTH else ():
        if (values := template.match(text)) is not None:
            return "".join(
                literal + ("" if field is None else _value(values[field], literal, depth))
                for literal, field in parts(template.translation)
            )
    # The pages leave the study file's name out, and its templates start with it.
    return text if depth else sentence(NO_FILE + text, 1).removeprefix(NO_FILE)


def parts(template: str) -> Iterator[tuple[str, str | None]]:
    """Each literal with the field after it. Fields with no name are numbered."""
    count, text = 0, ""
    for literal, field, _, _ in Formatter().parse(template):
        text += literal
        if field is not None:
            yield text, field or str(count)
            count, text = count + (not field), ""
    yield text, None


def _value(text: str, before: str, depth: int) -> str:
    # One word is a name or a code, which must stay as its owner wrote it.
    if " " not in text:
        to_type = before.endswith(("'", '"', "= "))
        return local_signs(text) if NUMBER.fullmatch(text) and not to_type else text
    return sentence(text, depth + 1)


@cache
def _known(language: str) -> tuple[dict[str, str], list[Template]]:
    notes = files("planning") / "report" / "text" / f"notes.{language}.toml"
    pairs = _names(language) | tomllib.loads(notes.read_text("utf-8"))
    whole, templates = {}, []
    for english, translation in (pairs | catalogue(language, "sentences")).items():
        literals, fields = zip(*parts(english), strict=True)
        if len(literals) == 1:
            whole[literals[0]] = next(parts(translation))[0]
        else:
            templates.append(Template(list(literals), list(fields[:-1]), translation))
    # The more of a sentence a template spells out, the surer it is.
    return whole, sorted(templates, key=lambda each: -sum(map(len, each.literals)))


def _names(language: str) -> dict[str, str]:
    """Faults, signals and scenarios have the same names here as in mails."""
    words = tomllib.loads((files("control.notify") / "wording.toml").read_text("utf-8"))[language]
    titles = {name: table["title"] for name, table in SHIPPED.items()}
    titles |= {name: signal.title for name, signal in (SIGNALS | TALKERS).items()}
    names = {titles[name]: title for name, title in words["names"].items()}
    return names | {str(FaultKind(kind).label): label for kind, label in words["kinds"].items()}
