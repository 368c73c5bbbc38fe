"""The command, the calculator and the page of loudspeaker design."""

import base64
import html
import io
import json
import re
import sys
import tomllib
from html.parser import HTMLParser

import pytest
import tomli_w
from django.test import Client
from django.utils import translation
from pytest import approx

from control import ControlError
from planning.rooms import tables
from planning.rooms.file import RoomFile, room_file_of
from planning.rooms.formulas import MATERIALS
from tests.support.pdf import text_of
from tests.support.rooms import ELL, PATH, TWO_LINES, document, room, speaker
from web.accounts.models import User
from web.cli import main
from web.planner import desk, room_keys

HOSTILE = '<img src=x> #panic("x") {0} [red]'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, expect=0):
        monkeypatch.setattr(sys, "argv", ["uvaha", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == expect, printed.err
        return printed.err if expect else printed.out

    return run


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ((704, 768, 0.20, 0.39, 97, 0.8, 11.5), {"reverberation_s": 0.88, "level_db": 76.72}),
        ((704, 768, 0.17, 0.31, 97, 5, 16.83), {"reverberation_s": 1.03, "level_db": 78.47}),
        ((704, 768, 0.17, 0.31, 97, 5, 16.83), {"clarity_m": 16.83}),
        ((704, 768, 0.17, 0.31, 97, 3, 13.03), {"clarity_m": 13.03, "level_db": 78.47}),
        ((704, 768, 0.17, 0.31, 97, 0.8, 6.73), {"clarity_m": 6.73, "level_db": 78.47}),
        ((320, 300, 0.20, 0.15, 98.8, 5, 11.4), {"reverberation_s": 0.75, "level_db": 87.49}),
        ((1923, 5508, 0.08, 0.07, 100, 10, 16.2), {"reverberation_s": 5.76, "level_db": 84.87}),
        ((1923, 5508, 0.08, 0.07, 100, 10, 16.2), {"clarity_m": 16.10}),
        ((1923, 5508, 0.08, 0.07, 100, 3, 16.2), {"clarity_m": 8.82}),
        ((1923, 5508, 0.08, 0.07, 100, 1, 16.2), {"clarity_m": 5.09}),
        ((1923, 5508, 0.08, 0.07, 100, 0.5, 16.2), {"clarity_m": 3.60}),
        ((476, 480, 68.38 / 476, 57.56 / 476, 97, 5, 10), {"reverberation_s": 1.13}),
    ],
)
def test_the_calculator_gives_the_guidelines_worked_examples(run, inputs, expected):
    names = "surface", "volume", "alpha-500", "alpha-2k", "power", "q", "distance"
    options = [f"--{name}={value}" for name, value in zip(names, inputs, strict=True)]
    found = json.loads(run("calc", "room", *options, "--json"))
    assert {key: found[key] for key in expected} == approx(expected, abs=0.05)


def test_the_example_is_proposed_written_and_checked_again(run, tmp_path):
    (tmp_path / "school.toml").write_text(run("room", "--example"))
    proposed = json.loads(run("room", "school.toml", "--out", "out", "--json"))
    assert proposed["passes"] and all(each["proposal"]["proven"] for each in proposed["rooms"])
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8")) == proposed
    again = json.loads(run("room", "out/proposal.toml", "--json"))
    assert again["checks"] == proposed["checks"] and again["rooms"][0]["proposal"] is None
    refusal = run("room", "out/proposal.toml", "--out", "out", "--propose", expect=2)
    assert "would overwrite it" in refusal


@pytest.mark.parametrize(
    ("language", "parts"),
    [
        ("en", ["The design fails.", "0.161 · 768 / (704 · 0.2) = 0.88 s", "76.72 dB", "FAIL"]),
        ("uk", ["не відповідає вимогам", "0,161 · 768 / (704 · 0,2) = 0,88 с", "76,72 дБ"]),
    ],
)
def test_the_pdf_has_the_working_and_keeps_names_as_text(run, tmp_path, language, parts):
    hall = room(16, 16, name=HOSTILE, speaker=[speaker(8, 8)])
    (tmp_path / "hall.toml").write_text(tomli_w.dumps(document(hall, alphas=(0.2, 0.39))))
    printed = run("room", "hall.toml", "--out", ".", "--language", language)
    assert HOSTILE in printed and parts[0] in printed
    text = text_of((tmp_path / "report.pdf").read_bytes())
    assert [part for part in (*parts, HOSTILE, "1·C1") if part not in text] == []


def test_a_bad_file_ends_the_command_with_its_name_key_and_cause(run, tmp_path):
    (tmp_path / "hall.toml").write_text(tomli_w.dumps(document(room(heigth_m=3))))
    refusal = run("room", "hall.toml", "--json", expect=2)
    assert "hall.toml: room[1]: unknown key 'heigth_m'; did you mean 'height_m'?" in refusal


class Inputs(HTMLParser):
    """What a browser would send of a page's form."""

    def __init__(self, page):
        super().__init__()
        self.sent = {}
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "select":
            self.select = given["name"]
        elif tag == "option" and "selected" in given:
            self.sent[self.select] = given["value"]
        elif tag == "option":
            self.sent.setdefault(self.select, given["value"])
        elif tag == "input" and given.get("type") != "checkbox":
            self.sent[given["name"]] = given.get("value", "")
        elif tag == "input" and "checked" in given:
            self.sent[given["name"]] = "on"


@pytest.fixture
def press(keys, monkeypatch):
    """Sends the page that is open with these changes. The desk works in this process."""

    def call(task, *arguments):
        worked, answer = desk._answer(task, arguments, {})
        if not worked:
            raise ControlError(answer)
        return answer

    monkeypatch.setattr(desk, "call", call)
    client = Client()
    client.force_login(User.objects.create(username="ann", role="planner"))
    pages = [client.get("/rooms").text]

    def press(changes, language="en"):
        sent = Inputs(pages[-1]).sent | changes
        pages.append(client.post("/rooms", sent, headers={"Accept-Language": language}).text)
        return pages[-1]

    press.client = client
    yield press
    translation.deactivate()


def download(page, kind):
    return base64.b64decode(re.search(f'data:application/{kind};base64,([^"]+)', page)[1])


def upload(keys):
    file = io.BytesIO(tomli_w.dumps(keys).encode())
    file.name = "my hall.toml"
    return {"do": "open", "upload": file}


def test_the_page_proposes_and_then_checks_what_was_changed(press):
    page = press({"do": "check", "room[1].name": HOSTILE})
    assert "The design passes." in page and "speakers proposed: 2." in page
    assert html.escape(HOSTILE) in page and "<img src=x" not in page
    assert re.search(r'<svg class="floor".*>2·C\d</text>', page)
    assert "room[1].speaker[2].x_m" in Inputs(page).sent

    press({"remove": "room[1].speaker[1]"})
    page = press({"do": "check"}, "uk")
    assert "Проєкт не відповідає вимогам." in page
    assert "Гучномовці, що працюють після відмови лінії" in text_of(download(page, "pdf"))
    assert not re.search(r'<text x="\d+,', page)  # SVG knows no decimal comma
    assert "The design passes." in press({"do": "propose"})


def test_a_room_file_comes_through_the_form_unchanged(press):
    corridor = room(
        corners=[[x + 0.25, y - 3] for x, y in ELL],
        sleeping=True,
        surface=[{"material": "opening", "area_m2": 2, "on": "ceiling"}],
        point=[{"x_m": 1, "y_m": -2, "bed": True}],
        speaker=[speaker(0.25, -2, "a", mount="wall", tilt_deg=0), speaker(11, 0, "b")],
        lamp=[{"x_m": 11, "y_m": -2, "circuit": "b"}],
    )
    battery = {"standby_w": 0, "generator": True}
    keys = document(corridor, name="Ward", battery=battery, margin_db=0, **TWO_LINES)
    press(upload(keys))
    saved = tomllib.loads(download(press({"do": "check"}), "toml").decode())
    assert room_file_of(saved, PATH) == room_file_of(keys, PATH)


def test_the_form_asks_for_every_key_of_the_file():
    def compare(section, shape):
        keys = {field.alias or name for name, field in shape.model_fields.items()}
        asked = {each.name for each in (*section.keys, *section.sections)}
        assert asked == keys - {"format_version", "language"}
        for part in section.sections:
            compare(part, getattr(tables, part.name.title()))

    compare(room_keys.FILE, RoomFile)
    assert room_keys.MATERIALS.keys() == MATERIALS.keys()


def test_a_refusal_stands_at_its_input_in_the_readers_language(press):
    press({"add": "room[1].lamp"})
    page = press({"do": "check", "room[1].lamp[1].x_m": "99", "room[1].lamp[1].y_m": "1"}, "uk")
    assert re.search(r'name="room\[1\]\.lamp\[1\]\.x_m" aria-invalid', page)
    assert "ця точка лежить поза приміщенням" in page and 'id="results"' not in page
    page = press({"do": "check", "model[1].sweep_db": "90"})
    assert "give either «Sound power, dB» or «Measured sweep, dB»" in page
    page = press(upload(document(room(height_m=0))))
    assert "my hall.toml: room[1].height_m" in page
    assert Inputs(page).sent["model[1].sweep_db"] == "90"  # what was typed stays


def test_a_file_that_the_form_cannot_hold_is_left_to_the_command(press):
    rooms = [room(name=name, speaker=[speaker(1, 1)] * 300) for name in "ab"]
    assert "too large for the page" in press(upload(document(*rooms)))


def test_the_calculators_page_gives_the_meeting_room(press):
    query = "surface=704&volume=768&alpha_500=0.2&alpha_2k=0.39&power=97&q=0.8&distance=11.5"
    assert "0.88\u00a0s · 76.72\u00a0dB" in press.client.get(f"/calculators?do=room&{query}").text
