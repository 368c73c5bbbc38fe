import ast
import math
from pathlib import Path
from string import Formatter

import pytest

from gis_data.notes import Note
from planning.report.wording import Wording, load_text
from planning.study_file import StudyFile

ROOT = Path(__file__).resolve().parents[2]


def fields(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


def literals(node, module):
    """The strings that an expression can be: a literal, a choice of them, or a name for one."""
    if isinstance(node, ast.IfExp):
        return literals(node.body, module) + literals(node.orelse, module)
    if isinstance(node, ast.Name):
        values = [
            other.value
            for other in ast.walk(module)
            if isinstance(other, ast.Assign) and ast.unparse(other.targets[0]) == node.id
        ]
        assert values, f"cannot tell what the template {node.id} says"
        return [text for value in values for text in literals(value, module)]
    return [ast.literal_eval(node)]


def note_templates():
    for path in [*ROOT.glob("gis_data/**/*.py"), *ROOT.glob("planning/**/*.py")]:
        module = ast.parse(path.read_text("utf-8"))
        for node in ast.walk(module):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Note.of":
                yield from literals(node.args[0], module)


def test_every_note_has_a_ukrainian_translation_with_the_same_fields():
    templates, ukrainian = set(note_templates()), load_text("notes.uk.toml")
    assert "No terrain is given; the ground is taken as flat." in templates
    assert sorted(templates - ukrainian.keys()) == []
    assert [text for text in templates if fields(text) != fields(ukrainian[text])] == []


@pytest.mark.parametrize("file", ["phrases.toml", "rooms.toml"])
def test_every_phrase_has_the_same_fields_and_columns_in_both_languages(file):
    for section, phrases in load_text(file).items():
        for name, phrase in phrases.items():
            english, ukrainian = phrase["en"], phrase["uk"]
            assert fields(english) == fields(ukrainian), (section, name)
            assert english.count(" | ") == ukrainian.count(" | "), (section, name)


def test_every_layer_of_a_study_has_a_name_in_the_report():
    layers = {
        key for key, field in StudyFile.model_fields.items() if "Source" in str(field.annotation)
    }
    assert "night_noise" in layers
    assert layers <= load_text("phrases.toml")["source"].keys()


@pytest.mark.parametrize(("language", "expected"), [("en", "−1,234.5"), ("uk", "−1\u00a0234,5")])
def test_numbers_follow_the_language(language, expected):
    assert Wording(language).number(-1234.5, ",.1f") == expected
    assert Wording(language).number(math.nan) == "—"


def test_a_note_gets_decimal_commas_but_its_file_name_keeps_its_dot():
    row = Note.of("{file}, row {row}", file="field.csv", row=7)
    template = "{row} is left out: it is less than {least_db} dB above the background."
    assert Wording("uk").note(Note.of(template, row=row, least_db=2.5)) == (
        "field.csv, рядок 7 пропущено: рівень перевищує фон менше ніж на 2,5 дБ."
    )


def test_a_share_is_not_rounded_up_to_everybody():
    assert Wording("en").share(999_999, 1_000_000) == "99.9\u00a0%"
    assert Wording("en").share(1_000_000, 1_000_000) == "100.0\u00a0%"
