"""The pages' phrases in Ukrainian."""

import re

import pytest
from django.utils import translation

from tests.support.phrases import phrases
from web.console.schedules import in_words
from web.pages.words import catalogue, number, share, t

UKRAINIAN = catalogue("uk", "pages")


def test_every_phrase_has_a_translation_and_every_translation_a_phrase():
    used = {phrase for _, phrase in phrases()}
    assert used - UKRAINIAN.keys() == set()
    assert UKRAINIAN.keys() - used == set()


def test_a_translation_has_its_phrases_fields_and_three_forms_for_a_count():
    for phrase, forms in UKRAINIAN.items():
        forms = [forms] if isinstance(forms, str) else forms
        assert len(forms) == (3 if "|" in phrase else 1), phrase
        for form in forms:
            assert set(re.findall(r"{\w+}", form)) == set(re.findall(r"{\w+}", phrase)), phrase


@pytest.mark.parametrize(
    ("count", "word"),
    [(0, "сирен"), (1, "сирена"), (4, "сирени"), (11, "сирен"), (21, "сирена"), (112, "сирен")],
)
def test_ukrainian_counts_take_their_own_forms(count, word):
    with translation.override("uk"):
        assert t("{count} siren|{count} sirens", count=count) == f"{count} {word}"


def test_numbers_follow_the_language_and_a_share_is_never_rounded_up_to_all():
    with translation.override("en"):  # a test client leaves its last request's language on
        assert (number(12345.6, 1), share(99_999, 100_000)) == ("12,345.6", "99.9\u00a0%")
    with translation.override("uk"):
        assert (number(-12345.6, 1), share(7, 7)) == ("−12\u00a0345,6", "100,0\u00a0%")


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ("daily at 9:30", "Щодня · 09:30"),
        ("every Monday and Thursday at 10:00", "Щотижня · Понеділок · Четвер · 10:00"),
        ("first Wednesday of the month at 12:00", "Уперше в місяці · Середа · 12:00"),
        ("1 March at 12:00", "1-го числа місяця · Березень · 12:00"),
        ("last day of the month at 12:00", "Останнього дня місяця · 12:00"),
    ],
)
def test_a_schedule_from_the_command_line_is_told_in_ukrainian(when, words):
    with translation.override("uk"):
        assert in_words(when) == words
