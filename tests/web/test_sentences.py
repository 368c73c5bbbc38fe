"""What the lower packages say to people has a Ukrainian translation."""

import ast
import re
import tomllib
from collections import Counter
from functools import cache
from itertools import product
from pathlib import Path

import pytest
from django.utils import translation

from control import ControlError
from control.dispatch.activations import activate
from control.dispatch.models import Cause
from control.dispatch.scenarios import SHIPPED
from control.feeds.terms import Reason
from control.fleet.gateways import set_gateways
from control.fleet.importers import import_fleet
from control.health.kinds import FaultKind
from control.health.models import Fault
from control.library import messages
from control.upkeep.importers import import_inspections
from control.upkeep.models import Outcome
from control.voice.models import Ending
from gis_data import InputError
from gis_data.vector import read_vector
from planning.acoustics import dsns
from planning.study_file import read_study_file
from web.pages.sentences import parts, sentence

ROOT = Path(__file__).parents[2]
SCANNED = (
    "gis_data",
    "planning",
    "control",
    "web/api",
    "web/accounts/tokens.py",
    "web/accounts/users.py",
    "web/planner/work",
    "web/planner/desk.py",
    "web/planner/folders.py",
    "web/logbook.py",
    "web/serve/simulation.py",
)
# The field agent, the wire and the log book's verification speak to no reader of the pages.
LEFT_OUT = (
    "control/unit",
    "control/protocol",
    "control/logbook/verify.py",
    "control/logbook/pdf.py",
)
ERRORS = {"InputError", "ControlError", "HttpError", "ValueError"}
REMARKS = re.compile(r"(warnings|assumptions|problems)$")
TELLING = (ast.Call, ast.Assign, ast.AugAssign, ast.ClassDef)
FIELD = "§"


@pytest.fixture(autouse=True)
def ukrainian():
    with translation.override("uk"):
        yield


@cache
def pairs():
    files = sorted((ROOT / "web/pages/text/uk/sentences").glob("*.toml"))
    return [pair for file in files for pair in tomllib.loads(file.read_text("utf-8")).items()]


def latin(text):
    return set(re.findall(r"[A-Za-z]+(?: [A-Za-z]+)*", text))


@cache
def kept():
    """The commands, keys and formats that translations keep as they are."""
    notes = tomllib.loads((ROOT / "planning/report/text/notes.uk.toml").read_text("utf-8"))
    return latin("\n".join(map(filled, [*dict(pairs()).values(), *notes.values()])))


def english(text, *own):
    """What is still English in its translation, apart from the reader's own words."""
    shown = sentence(text)
    for word in own:
        assert word in shown
        shown = shown.replace(word, FIELD)
    return latin(shown) - kept() if re.search("[а-яі]", shown) else latin(shown)


def filled(template, value=lambda field: FIELD):
    return "".join(text + (value(field) if field else "") for text, field in parts(template))


def called(node):
    return getattr(node, "id", None) or getattr(node, "attr", "")


def texts(node, names):
    """Each text that an expression may give, with FIELD for what is only known when it runs."""
    match node:
        case ast.Constant(str(text)):
            return [text]
        case ast.JoinedStr(values):
            return ["".join(each) for each in product(*(texts(value, {}) for value in values))]
        case ast.FormattedValue(ast.IfExp() as choice):
            return texts(choice, {})
        case ast.IfExp(_, one, other):
            return texts(one, names) + texts(other, names)
        case ast.BinOp(left, ast.Add(), right):
            return [a + b for a, b in product(texts(left, names), texts(right, names))]
        case ast.List(items):
            return [text for item in items for text in texts(item, names)]
        case ast.Name(name) if name in names:
            return [text for value in names[name] for text in texts(value, {})]
        case ast.Call(ast.Attribute(ast.Name("Note"), "of"), [ast.Constant(template), *_]):
            return [filled(template)]
    return [FIELD]


def said(nodes, errors):
    """The messages of a module's errors, and what it adds to lists of remarks."""
    names = {}
    for node in nodes:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            names.setdefault(node.targets[0].id, []).append(node.value)
    for node in nodes:
        match node:
            case ast.Call(error, arguments) if called(error) in errors:
                found = arguments
            case ast.Call(ast.Attribute(to, "append" | "extend" | "insert"), found):
                found = found if REMARKS.search(called(to)) else []
            case ast.AugAssign(to, _, value) | ast.Assign([to], value):
                found = [value] if REMARKS.search(called(to)) else []
            case _:
                continue
        yield from ((node.lineno, text) for each in found for text in texts(each, names))


def messages_in_the_source():
    modules = {}
    for place in (ROOT / name for name in SCANNED):
        for path in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            if not (name := path.relative_to(ROOT).as_posix()).startswith(LEFT_OUT):
                nodes = ast.walk(ast.parse(path.read_text("utf-8")))
                modules[name] = [node for node in nodes if isinstance(node, TELLING)]
    classes = [n for nodes in modules.values() for n in nodes if isinstance(n, ast.ClassDef)]
    errors = set(ERRORS)
    while heirs := {c.name for c in classes if errors & set(map(called, c.bases))} - errors:
        errors |= heirs
    for name, nodes in modules.items():
        for line, text in said(nodes, errors):
            # These are said of a cell, which is named before them.
            yield f"{name}:{line}", f"{FIELD} {text}" if text.startswith(("is ", "has ")) else text


def test_every_refusal_and_warning_in_the_source_is_translated():
    found = list(messages_in_the_source())
    assert len(found) > 500
    # One that only names a key before its cause has no words of its own.
    worded = [(place, text) for place, text in found if not re.fullmatch(r"(\S+: )+§\.?", text)]
    missing = [f"{place}: {text.replace(FIELD, '{}')}" for place, text in worded if english(text)]
    assert not missing, "\n".join(missing)


def test_names_and_labels_are_translated():
    presets = tomllib.loads((ROOT / "control/signals/presets.toml").read_text("utf-8"))["signal"]
    titles = [table["title"] for table in (*presets, *SHIPPED.values())]
    steps = (
        dsns.needed_step(60),
        dsns.level_step(75, 500, 30),
        dsns.radius_step(120, 30, 75),
        dsns.power_step(110, 600),
        dsns.loss_step(500, 30),
    )
    names = [
        *titles,
        *Cause.labels,
        *FaultKind.labels,
        *Reason.labels,
        *Ending.labels,
        *Outcome.values,
        *(s.name for s in steps),
    ]
    assert [name for name in names if english(name)] == []


def test_each_translation_keeps_its_fields():
    def fields(template):
        return sorted(field for _, field in parts(template) if field)

    assert [key for key, value in pairs() if fields(key) != fields(value)] == []


def test_no_sentence_is_translated_twice():
    assert [key for key, count in Counter(key for key, _ in pairs()).items() if count > 1] == []


def test_no_template_takes_the_sentence_of_another():
    def numbered(template):
        return filled(template, lambda field: FIELD + field)

    assert [key for key, value in pairs() if sentence(numbered(key)) != numbered(value)] == []


def refusal(function, *arguments, **options):
    with pytest.raises((InputError, ControlError)) as caught:
        function(*arguments, **options)
    return str(caught.value)


def written(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


@pytest.mark.parametrize(
    ("text", "own"),
    [
        ("", []),
        ("name,lat,lon\nOld Mill,50.4,30.5\nQuay,far away,30.5\n", ["'far away'"]),
        ("name,lat,lon\nOld Mill,50.4,30.5\nQuay,50.4,\n", []),
        ('name,lat,lon\n"Old Mill,50.4,30.5\n', []),
        ("Site title,Street\nOld Mill,High Street\n", ["Site title", "Street"]),
        ('name,lat,lon\nOld Mill,"50.4.5",30.5\n', ["'50.4.5'"]),
        ("name,x,y\nOld Mill,6324000.5,5591000.5\n", []),
    ],
)
def test_a_bad_table_is_refused_in_ukrainian(tmp_path, text, own):
    path = written(tmp_path, "my sirens.csv", text)
    assert not english(refusal(read_vector, path), str(path), *own)


@pytest.mark.parametrize(
    ("text", "own"),
    [
        ("cel_m = 10", ["cel_m", "cell_m"]),
        ("cell_m = -1", ["cell_m"]),
        ('cell_m = "very fine"', ["cell_m", "'very fine'"]),
        ('weather = "fog"', ["weather", "'fog'", "'downwind'", "'calm'", "'adverse'"]),
        ("cell_m = ", []),
        ("[goal]\ncount = 3\nbudget = 5", ["goal"]),
    ],
)
def test_a_bad_study_is_refused_in_ukrainian(tmp_path, text, own):
    path = written(tmp_path, "my town.toml", f"format_version = 1\n{text}\n")
    assert not english(refusal(read_study_file, path), str(path), *own)


def test_dispatch_and_its_settings_are_refused_in_ukrainian(network):
    unknown = refusal(activate, ["Upper Town"], "air-raid", "live", actor="test")
    assert sentence(unknown) == "Невідомий регіон 'Upper Town'."
    assert not english(refusal(activate, ["north"], "air-raid", "live", 10**6, actor="test"))
    sound = refusal(messages.add, "flood", b"no sound", origin="my take.wav", actor="test")
    assert not english(sound, "my take.wav")
    eui = "0016c001ff10a235"
    radio = refusal(set_gateways, [eui], {"bandwidth_khz": 200}, actor="test")
    assert not english(radio, eui)


def test_imports_are_refused_and_warned_of_in_ukrainian(network, tmp_path):
    header, row = "name,lat,lon\n", "Old Mill,10.5,20.5\n"
    path = written(tmp_path, "units.csv", header + row + "Old Mill,10.6,20.5\n")
    assert not english(
        refusal(import_fleet, path, simulated=True, actor="test"), str(path), "'Old Mill'"
    )
    path.write_text(header + row * 8)
    warnings = import_fleet(path, simulated=True, actor="test").warnings
    repeated, lost = (warning for warning in warnings if "degrees" not in warning)
    assert not english(repeated, str(path))
    assert not english(lost, "Old Mill")
    for cells, own in (
        ("New Mill,2025-03-14,yes,", "'New Mill'"),
        ("Old Mill,last spring,yes,", "date 'last spring'"),
        ("Old Mill,2190-03-14,yes,", "date: 2190-03-14"),
        ("Old Mill,2025-03-14,yes,1250.5", "noise_db"),
    ):
        path = written(tmp_path, "visits.csv", f"unit,date,passed,noise_db\n{cells}\n")
        assert not english(refusal(import_inspections, path, actor="test"), str(path), own)


@pytest.mark.parametrize(
    "text",
    [
        Fault(kind=FaultKind.BATTERY_SPENT, detail="lasts 9 h").description,
        Fault(kind=FaultKind.AMPLIFIER, detail="no. 1, 3").description,
        Fault(kind=FaultKind.STORAGE, detail="the log book").description,
        "Units left out: no mains 3, battery low 2, in another test 1.",
        "Not ready: 1, 2, 3, 4, 5 and 1,200 more.",
        "Terrain tile 50: no whole answer from § (timed out) (4 attempts). "
        "Try again later, or give terrain files of your own with --terrain.",
    ],
)
def test_sentences_made_of_pieces_are_translated_throughout(text):
    assert not english(text)
