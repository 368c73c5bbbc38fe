from datetime import timedelta

import pytest
from django.utils import timezone

from control import ControlError
from control.library import store
from control.library.own_signals import confusions, export_signal, import_signals, remove_signal
from control.logbook.models import Entry
from control.signals import SIGNALS
from control.signals.contents import Contents

CHEMICAL = """[[signal]]
name = "chemical"
title = "Хімічна небезпека"
meaning = "warning"
default_s = 120
pattern = [{ seconds = 4, hz = [400, 800] }, { seconds = 2 }]
"""
FIRE = """[[signal]]
name = "fire"
meaning = "warning"
default_s = 60
pattern = [
    { seconds = 1, hz = 700 }, { seconds = 1 }, { seconds = 1, hz = 700 }, { seconds = 1 },
    { seconds = 1, hz = 700 }, { seconds = 3 },
]
"""


@pytest.fixture
def load(db, tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "own.toml").write_bytes(text.encode(encoding))
        return import_signals(tmp_path / "own.toml", actor="test")

    return load


def offered():
    return [signal.name for signal in store.offered()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_an_imported_signal_reaches_the_console_the_units_and_the_log_book(load, encoding):
    before = store.revision()
    mark = "\ufeff" if encoding == "utf-16-be" else ""
    [signal] = load(mark + CHEMICAL.replace("\n", "\r\n"), encoding)
    assert (signal.title, signal.code, signal.cycle_s) == ("Хімічна небезпека", 1000, 6)
    assert "chemical" in offered() and store.revision() != before
    assert Contents.load(store.contents().dump()).signals_by_code()[1000] == signal
    assert Entry.objects.get().kind == "signal-imported"


def test_every_built_in_signal_survives_export_and_import(load):
    assert "de-warning" not in offered()
    assert [load(export_signal(s))[0] for s in SIGNALS.values()] == list(SIGNALS.values())
    assert offered() == list(SIGNALS)


def test_a_built_in_pattern_is_changed_and_restored(load):
    load(CHEMICAL.replace("chemical", "air-raid"))
    assert (store.find_signal("air-raid").code, store.find_signal("air-raid").default_s) == (2, 120)
    remove_signal("air-raid", actor="test")
    assert store.find_signal("air-raid") == SIGNALS["air-raid"] and "air-raid" in offered()
    remove_signal("air-raid", actor="test")
    assert store.find_signal("air-raid") and "air-raid" not in offered()


def test_a_removed_signal_outlasts_its_orders_and_its_code_is_never_reused(load, monkeypatch):
    load(CHEMICAL)
    remove_signal("chemical", actor="test")
    with pytest.raises(ControlError, match="Unknown signal"):
        store.find_signal("chemical")
    assert [signal.code for signal in store.contents().signals] == [1000]
    tomorrow = timezone.now() + timedelta(days=1)
    monkeypatch.setattr(timezone, "now", lambda: tomorrow)
    load(CHEMICAL.replace("chemical", "flood"))
    assert [signal.code for signal in store.contents().signals] == [1001]


def test_a_warning_that_sounds_like_the_all_clear_is_pointed_out(load):
    assert confusions(load(CHEMICAL)) == []
    steady = load(export_signal(SIGNALS["at-warning"]).replace("450", "500"))
    assert confusions(steady) == ["at-warning (warning) sounds like all-clear (all-clear)."]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no .*signal.* table"),
        ("[[signal]", "line 1|end of document"),
        (CHEMICAL * 2, "two of this name"),
        (CHEMICAL + "colour = 1", "unknown key 'colour'"),
        (CHEMICAL + "code = 3", "leave out code"),
        (CHEMICAL + 'priority = "routine"', "priority must be alert or evacuate"),
        (CHEMICAL.replace("800", "8000"), "hz must be a number from 150 to 2000"),
        (CHEMICAL.replace("= 4,", "= nan,"), "seconds must be a number"),
        (CHEMICAL.replace(", hz = [400, 800]", ""), "must start with sound"),
        (CHEMICAL.replace("chemical", "all-clear"), "another meaning needs another name"),
        (CHEMICAL + FIRE, "'fire': it resembles the evacuation signal"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_its_cause_and_changes_nothing(load, text, cause):
    with pytest.raises(ControlError, match=rf"own\.toml: .*({cause})"):
        load(text)
    assert store.usable() == SIGNALS and not Entry.objects.exists()


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(ControlError, match="save it as UTF-8"):
        load(CHEMICAL, "cp1251")
