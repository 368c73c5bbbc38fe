"""Ukrainian place names, reduced so that two sources' spellings of one place compare equal.

A name is unique only within its parent, and not always there: a raion can hold a city's hromada
and a village's of one name.
"""

import re
import unicodedata
from typing import Literal

Kind = Literal["city", "settlement", "village"]

KATOTTG = re.compile(r"UA[0-9]{17}")  # a place's official code
KINDS: dict[str, Kind] = {"міська": "city", "селищна": "settlement", "сільська": "village"}
TITLES = {
    *KINDS,
    *("автономна", "республіка", "ар", "область", "обл", "район", "рн", "місто", "м"),
    *("обєднана", "територіальна", "громада", "тг", "отг"),
}
LOOK_ALIKES = str.maketrans("ABCEHIÏKMOPTXYaceiïopxy", "АВСЕНІЇКМОРТХУасеіїорху")
# The raions renamed since 2020, whose central hromadas were renamed with them.
RENAMED_STEMS = {
    "володимирволинськ": "володимирськ",
    "красноградськ": "берестинськ",
    "новоградволинськ": "звягельськ",
    "новомосковськ": "самарівськ",
    "сєвєродонецьк": "сіверськодонецьк",
    "червоноградськ": "шептицьк",
}


def plain_name(name: str) -> str:
    """Without case, apostrophes, hyphens, Latin look-alikes, or titles such as "район"."""
    words = _words(name)
    if "та" in words and words[-1] == "громада":  # "м. Нікополь та Нікопольська … громада"
        words = words[words.index("та") + 1 :]
    return "".join(word for word in words if word not in TITLES) or "".join(words)


def present_name(plain: str) -> str:
    """A plain name, or the one that replaced it."""
    stem = plain.removesuffix("ий").removesuffix("а")
    return RENAMED_STEMS.get(stem, stem) + plain[len(stem) :]


def hromada_kind(name: str) -> Kind | None:
    return next((KINDS[word] for word in _words(name) if word in KINDS), None)


def one_letter_apart(a: str, b: str) -> bool:
    """Whether one letter was changed, added or left out."""
    short, long = sorted((a, b), key=len)
    at = next((n for n, letter in enumerate(short) if letter != long[n]), len(short))
    return a != b and long[at + 1 :] in (short[at:], short[at + 1 :])


def _words(name: str) -> list[str]:
    name = unicodedata.normalize("NFC", name)
    if re.search("[А-я]", name):
        name = name.translate(LOOK_ALIKES)
    # Unicode counts these two apostrophes as letters.
    return re.sub(r"[^\w\s.]|[ʼʹ]", "", name.casefold()).replace(".", " ").split()
