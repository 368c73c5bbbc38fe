"""The chain, and what verifying it finds after the database has been edited by hand."""

import hashlib
import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from control import ControlError
from control.health.faults import standing
from control.logbook import triggers
from control.logbook.models import AppendOnly, Entry, record, record_many
from control.logbook.verify import accept_restore, verify
from tests.support.processes import ON_POSTGRESQL
from web.serve.checks import StorageCheck

COLUMNS = "version, at, kind, actor, details, previous, hash, seal, unit"


@pytest.fixture
def write(keys, django_capture_on_commit_callbacks):
    def write(text):
        with django_capture_on_commit_callbacks(execute=True):
            return record("note", "duty", text=text, unit="Mill")

    return write


@pytest.fixture
def book(write):
    """Five entries. Returns the head."""
    for number in range(1, 6):
        write(f"line {number}")
    return verify().head


def sql(statement, *values):
    with connection.cursor() as cursor:
        cursor.execute(statement, values or None)


def tamper(*statements):
    for name in triggers.TRIGGERS[connection.vendor]:
        sql(f"DROP TRIGGER IF EXISTS {name}" + " ON logbook_entry" * ON_POSTGRESQL)
    for statement in statements:
        sql(statement)


def found(*heads):
    return [(problem.cause, problem.first, problem.last) for problem in verify(heads).problems]


def rechain():
    """What a forger who has read the manual would do."""
    previous = "0" * 64
    for entry in Entry.objects.order_by("pk"):
        details = json.dumps(entry.details, sort_keys=True, separators=(",", ":"))
        lines = entry.pk, f"{entry.at:%FT%T.%fZ}", entry.kind, entry.actor, details, previous
        digest = hashlib.sha256("\n".join(["uvaha-logbook-1", *map(str, lines)]).encode())
        change = "UPDATE logbook_entry SET previous = %s, hash = %s WHERE id = %s"
        sql(change, previous, previous := digest.hexdigest(), entry.pk)


def test_the_canonical_form_is_fixed(keys, monkeypatch):
    monkeypatch.setattr(timezone, "now", lambda: datetime(2026, 3, 1, 12, 30, tzinfo=UTC))
    record("note", "черговий", text='Запобіжник "F2"', count=2)
    # From sha256sum, given the seven lines of the manual.
    assert (
        Entry.objects.get().hash
        == "5a454477467cff6e378f619742e4313f47224b3fa725acf6faad9c390473ee4b"
    )


def test_an_untouched_book_is_whole(book):
    verdict = verify([book, book[:18].upper()])
    assert (verdict.entries, verdict.problems, verdict.warnings) == (5, [], [])


@pytest.mark.parametrize(
    "change",
    [
        lambda: Entry.objects.update(actor="other"),
        lambda: Entry.objects.filter(pk=1).delete(),
        lambda: Entry.objects.first().save(),
        lambda: Entry.objects.first().delete(),
        lambda: Entry.objects.create(kind="note"),
        lambda: Entry.objects.bulk_create([Entry(kind="note")]),
        lambda: Entry.objects.bulk_update(Entry.objects.all(), ["actor"]),
    ],
)
def test_the_orm_refuses_changes(book, change):
    with pytest.raises(AppendOnly):
        change()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE logbook_entry SET actor = 'other'",
        "DELETE FROM logbook_entry",
        "TRUNCATE logbook_entry"
        if ON_POSTGRESQL
        else "INSERT OR REPLACE INTO logbook_entry SELECT * FROM logbook_entry WHERE id = 2",
    ],
)
def test_the_database_refuses_changes(book, statement):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        sql(statement)


@pytest.mark.parametrize(
    "change",
    [
        "actor = 'other'",
        "kind = 'stopped'",
        "at = '2020-01-01 00:00:00'",
        "at = '0001-01-01 00:00:00'" if ON_POSTGRESQL else "at = '2020-13-45 00:00:00'",
        """details = '{"text": "line 9", "unit": "Mill"}'""",
        "details = '[]'",
        "unit = 'Quay'",
        "refers_to = 1",
        "version = 2",
        "previous = hash",
        "hash = previous",
    ],
)
def test_a_changed_row_is_named(book, change):
    tamper(f"UPDATE logbook_entry SET {change} WHERE id = 3")
    assert found() == [("changed", 3, 3)]
    assert "triggers" in verify().warnings[0]


def damage(check, hours=0):
    check(timezone.now() + timedelta(hours=hours))
    return [fault.detail for fault in standing().filter(kind="storage")]


def test_the_server_verifies_the_book_daily(book):
    check = StorageCheck()
    assert damage(check) == []
    tamper("UPDATE logbook_entry SET actor = 'other' WHERE id = 3")
    assert (damage(check, hours=23), damage(check, hours=24)) == ([], ["the log book"])


def test_the_server_verifies_its_stored_data_after_a_restart(book, tmp_path):
    check, keys = StorageCheck(), tmp_path / "keys.json"
    assert damage(check) == []
    keys.write_bytes(keys.read_bytes()[:-9])
    assert damage(check) == []
    record("process-restarted", "watchdog", process="worker", cause="stalled")
    assert damage(check) == ["keys.json"]


def test_a_row_that_cannot_be_read_is_named(book):
    # PostgreSQL takes no broken text.
    damage = "at = 'infinity'" if ON_POSTGRESQL else "actor = CAST(x'ff' AS TEXT)"
    tamper(f"UPDATE logbook_entry SET {damage} WHERE id = 3")
    assert found() == [("changed" if ON_POSTGRESQL else "unreadable", 3, 3)]


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("id = 1", ("missing", 1, 1)),
        ("id IN (2, 3)", ("missing", 2, 3)),
        ("id > 3", ("cut-off", 4, 5)),
        ("true", ("cut-off", 1, 5)),
    ],
)
def test_deleted_rows_are_named(book, rows, problem):
    tamper(f"DELETE FROM logbook_entry WHERE {rows}")
    assert found() == [problem]


def test_later_entries_do_not_hide_that_the_newest_were_deleted(book, write):
    tamper("DELETE FROM logbook_entry WHERE id > 3")
    for _ in range(3):
        write("the server goes on")
    assert found() == [("replaced", 4, 5)]


def test_swapped_rows_are_named(book):
    tamper(*(f"UPDATE logbook_entry SET id = {b} WHERE id = {a}" for a, b in ["29", "42", "94"]))
    assert found() == [("changed", 2, 2), ("changed", 4, 4)]


@pytest.mark.parametrize("number", [0, 6])
def test_an_inserted_row_is_named(book, number):
    copy = f"SELECT {number}, {COLUMNS} FROM logbook_entry WHERE id = 2"
    tamper(f"INSERT INTO logbook_entry (id, {COLUMNS}) {copy}")
    assert found() == [("changed", number, number)]


def test_a_forged_entry_with_a_right_hash_lacks_the_seal(book):
    tamper(
        f"INSERT INTO logbook_entry (id, {COLUMNS}) SELECT 6, {COLUMNS} FROM logbook_entry LIMIT 1"
    )
    rechain()
    assert found() == [("unsealed", 6, 6)]


def test_a_recomputed_chain_shows(book):
    tamper("UPDATE logbook_entry SET actor = 'other' WHERE id = 3")
    rechain()
    assert found() == [("unsealed", 3, 5), ("replaced", 3, 5)]


def test_only_a_noted_head_shows_that_the_whole_home_was_rolled_back(book, write, tmp_path):
    tamper("DELETE FROM logbook_entry WHERE id > 3")
    (tmp_path / "logbook-heads").unlink()
    assert (found(), found(book)) == ([], [("not-as-noted", 5, 5)])
    assert "logbook-heads" in verify().warnings[0]
    write("four"), write("five")
    assert found(book) == [("not-as-noted", 5, 5)]


@pytest.mark.parametrize("head", ["", "5", "5:abc", "x:" + "a" * 64, "9" * 30 + ":" + "a" * 64])
def test_a_mistyped_head_is_refused(keys, head):
    with pytest.raises(ControlError, match="not a head"):
        verify([head])


def test_a_restore_is_put_on_record_and_later_harm_still_shows(book, write, tmp_path):
    tamper("DELETE FROM logbook_entry WHERE id > 2")
    (tmp_path / "logbook-key").unlink()
    write("after the restore")
    assert found() == [("unsealed", 1, 2), ("replaced", 3, 3), ("cut-off", 4, 5)]
    assert accept_restore("The disk failed", actor="admin") == 4
    assert found() == []
    assert verify().warnings == ["Entry 4 records a restore, by admin: The disk failed"]
    assert "Entries 4 to 5" in Entry.objects.get(pk=4).details["problems"][-1]
    tamper("UPDATE logbook_entry SET actor = 'other' WHERE id = 1")
    rechain()
    assert ("unsealed", 1, 4) in found()


def test_a_restore_excuses_no_broken_chain(book):
    with pytest.raises(ControlError, match="whole"):
        accept_restore("For no reason", actor="admin")
    tamper("DELETE FROM logbook_entry WHERE id = 2")
    with pytest.raises(ControlError, match="Entry 2: deleted"):
        accept_restore("The disk failed", actor="admin")


def test_a_rolled_back_entry_leaves_no_trace(book, write, django_capture_on_commit_callbacks):
    with (
        django_capture_on_commit_callbacks(execute=True),
        pytest.raises(ZeroDivisionError),
        transaction.atomic(),
    ):
        record("note", "duty", text="never committed")
        raise ZeroDivisionError
    assert (write("next"), found()) == (6, [])


def test_half_a_head_from_a_power_cut_hides_no_later_one(book, write, tmp_path):
    with (tmp_path / "logbook-heads").open("ab") as heads:
        heads.write(b"v1 head 6:ab\0\0")
    write("after the cut")
    assert found() == []
    tamper("DELETE FROM logbook_entry WHERE id = 6")
    assert found() == [("cut-off", 6, 6)]


def test_odd_values_are_stored_and_verify(keys):
    loop = []
    loop.append(loop)
    odd = {
        "text": "a\0b\udc80\n😀\u2028",
        "numbers": (float("nan"), 1e300, -0.0, 1e-7, 1.0, 1 << 20_000, Decimal("1.50")),
        "keys": {1: date(2026, 3, 1), None: {"b", "a"}},
        "loop": loop,
        "unit": ["not a name"],
        "activation": 1 << 63,
    }
    record("k" * 99, "two\nlines\ud800" * 99, **odd)
    entry = Entry.objects.get()
    assert entry.details["text"] == "a\ufffdb\ufffd\n😀\u2028"
    assert entry.details["keys"] == {"1": "2026-03-01", "None": ["a", "b"]}
    assert found() == []


def test_an_order_goes_out_though_the_key_and_heads_are_unusable(
    network, tmp_path, django_capture_on_commit_callbacks
):
    (tmp_path / "logbook-key").write_text("damaged")
    (tmp_path / "logbook-heads").mkdir()
    with django_capture_on_commit_callbacks(execute=True):
        network.activate("south")
    assert network.horns() == {"Quay": "air-raid"}
    assert Entry.objects.get(kind="activated").seal == ""


def test_many_rows_take_a_few_queries(keys, django_assert_max_num_queries):
    assert not record_many("note", "duty", [])
    with django_assert_max_num_queries(2):
        numbers = record_many("note", "duty", ({"unit": f"U{n}"} for n in range(10_000)))
    verdict = verify()
    assert (numbers, verdict.entries, verdict.problems) == (range(1, 10_001), 10_000, [])
