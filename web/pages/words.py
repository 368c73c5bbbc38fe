"""The pages' own words, and their numbers, in the reader's language.

A phrase is its own key, in English. One with a count has two forms, parted by `|`, and its
translation is a list of three.
"""

import tomllib
from functools import cache
from importlib.resources import files
from numbers import Real
from typing import Any

from django.utils.functional import lazy
from django.utils.translation import get_language

UKRAINIAN_ORDER = str.maketrans({"ґ": "г\uffff", "є": "е\uffff", "і": "и\ufffe", "ї": "и\uffff"})
UKRAINIAN_SIGNS = str.maketrans({",": "\u00a0", ".": ","})


def language() -> str:
    return "uk" if get_language() == "uk" else "en"


@cache
def catalogue(language: str, part: str) -> dict[str, Any]:
    folder, found = files(__package__) / "text" / language / part, dict[str, Any]()
    for file in sorted(folder.iterdir(), key=str) if folder.is_dir() else ():
        found |= tomllib.loads(file.read_text("utf-8"))
    return found


def t(phrase: str, /, **values: Any) -> str:
    """With no values, any fields are left to be filled in later."""
    forms = catalogue(language(), "pages").get(phrase) or phrase.split("|")
    if not isinstance(forms, str):
        forms = forms[_form(values["count"], len(forms))] if len(forms) > 1 else forms[0]
    shown = {k: number(v) if isinstance(v, Real) else v for k, v in values.items()}
    return str(forms.format(**shown) if shown else forms)


# For what is defined before anyone asks, such as a form's labels.
later = lazy(t, str)


def number(value: Any, places: int | None = None) -> str:
    """Unless `places` are given, to six figures and with no zeros at its end."""
    if value is None or value == "":
        return "—"
    if places is not None:
        return local_signs(f"{value:,.{places}f}")
    return local_signs(f"{value:,.0f}" if abs(value) >= 100_000 else f"{value:,g}")


def share(part: float, whole: float) -> str:
    """Rounded down, so that 100 % means everyone."""
    tenths = 1000 if whole and whole - part < 1e-6 * whole else 1000 * part // (whole or 1)
    return f"{number(tenths / 10, 1)}\u00a0%"


def local_signs(digits: str) -> str:
    digits = digits.replace("-", "−")
    return digits.translate(UKRAINIAN_SIGNS) if language() == "uk" else digits


def alphabetic(name: str) -> str:
    """A key to sort by. Unicode has four Ukrainian letters after all the others."""
    return name.casefold().translate(UKRAINIAN_ORDER)


def _form(count: int, forms: int) -> int:
    if forms == 2:
        return int(count != 1)
    last = 0 if 11 <= count % 100 <= 14 else count % 10
    return 0 if last == 1 else 1 if 2 <= last <= 4 else 2
