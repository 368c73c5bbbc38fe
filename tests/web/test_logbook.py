"""Reading, exporting and writing in the log book."""

import csv
import io
import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from control.health import alarms
from control.logbook import pdf
from control.logbook.models import Entry, record, record_many
from control.upkeep.responsible import appoint
from tests.support.api import client_for, post
from tests.support.pdf import text_of

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "logbook.md"
NASTY = "=1+1;@SUM(A1),-2;'x #panic() *Ґанок* $x$ <b>"
WRITER = """
from web.home import open_home
open_home()
from control.logbook.models import record, record_many
for n in range(15):
    record("note", "writer", text=f"one {n}")
    record_many("note", "writer", [{"text": "two"}, {"text": "three"}])
"""


def fault(unit=None, region=None, **more):
    return record("fault-raised", "system", unit=unit, region=region, fault="fuse", **more)


def get(client, path="", **query):
    return client.get(f"/api/v1/logbook{path}", query)


def numbers(client, **query):
    return [item["id"] for item in get(client, **query).json()["items"]]


def lacking(client):
    return {item["entry"]: item["lacks"] for item in get(client, "/unsigned").json()["items"]}


def outsider(path):
    """The manual's own program."""
    program = re.search(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    command = [sys.executable, "-I", "-S", "-c", program, path]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture
def technician(network):
    return client_for("technician")


def test_a_fault_needs_a_remedy_and_then_a_second_person(technician):
    entry, admin = fault("Mill"), client_for("admin")
    assert lacking(admin) == {entry: "remedy"}
    assert "no remedy" in post(admin, f"/logbook/{entry}/countersign").json()["detail"]
    remedy = post(technician, f"/logbook/{entry}/remedy", {"text": "Замінено F2"}).json()
    assert lacking(admin) == {entry: "countersignature"}
    assert "another person" in post(technician, f"/logbook/{entry}/countersign").json()["detail"]
    signed, again = (post(admin, f"/logbook/{entry}/countersign").json() for _ in range(2))
    assert (signed["actor"], signed["details"]["remedy"], again) == ("admin", remedy["id"], signed)
    assert lacking(admin) == {}
    post(technician, f"/logbook/{entry}/remedy", {"text": "It blew again"})
    assert lacking(admin) == {entry: "countersignature"}


def test_a_fault_of_a_real_unit_is_listed(network, technician):
    network.chores.append(alarms.review)
    network.cut.add("Quay")
    network.run(150, step_s=5)
    [item] = get(technician, "/unsigned").json()["items"]
    assert (item["unit"], item["fault"], item["lacks"]) == ("Quay", "offline", "remedy")


def test_one_person_cannot_sign_twice_by_way_of_the_command_line(technician):
    entry = fault("Mill")
    record("remedy", "technician (command line)", refers_to=entry, text="Mended")
    assert post(technician, f"/logbook/{entry}/countersign").status_code == 422


@pytest.mark.parametrize("where", [{"unit": "Mill"}, {"region": "north"}])
def test_where_someone_is_responsible_only_they_countersign(technician, where):
    admin, viewer = client_for("admin"), client_for("viewer")
    appoint("viewer", "north", actor="test", phone="112")
    north, south = fault(**where), fault("Quay")
    for entry in (north, south):
        post(technician, f"/logbook/{entry}/remedy", {"text": "Mended"})
    tries = (admin, north), (viewer, south), (viewer, north), (admin, south)
    codes = [post(who, f"/logbook/{entry}/countersign").status_code for who, entry in tries]
    assert (codes, lacking(admin)) == ([403, 403, 200, 200], {})


def test_bad_requests_write_nothing(technician):
    entry, viewer, words = fault("Mill"), client_for("viewer"), {"text": "Mended"}
    count = Entry.objects.count()
    for client, path, body, status in [
        (viewer, f"{entry}/remedy", words, 403),
        (viewer, "notes", words, 403),
        (technician, "1/remedy", words, 422),
        (technician, f"{10**30}/remedy", words, 404),
        (technician, f"{entry}/remedy", {"text": " "}, 422),
        (technician, f"{entry}/remedy", {"text": "x" * 1001}, 422),
        (technician, "notes", {"text": "\x1b[2J"}, 422),
        (technician, "notes", words | {"unit": "\ud800"}, 422),
        (technician, "notes", words | {"region": "nowhere"}, 422),
        (technician, "notes", words | {"unit": "Mill", "entry": entry}, 422),
    ]:
        assert post(client, f"/logbook/{path}", body).status_code == status, (path, body)
    assert Entry.objects.count() == count


def test_a_regional_user_sees_and_writes_only_at_home(network):
    local, words = client_for("technician", "north"), {"text": "Seen"}
    network.activate("south")
    wide = network.activate("county")
    own = [Entry.objects.get(activation=wide.pk).pk, fault("Mill"), fault(region="north")]
    others = fault("Quay"), fault(region="county"), fault()
    record("test-result", "system", activation=wide.pk, unit="Quay")
    own.append(post(local, "/logbook/notes", words | {"entry": own[1]}).json()["id"])
    assert (numbers(local), list(lacking(local))) == (own[::-1], own[1:3])
    assert b"Quay" not in get(local, "/export").content
    assert {post(local, f"/logbook/{n}/remedy", words).status_code for n in others} == {404}
    for elsewhere in ({}, {"region": "south"}):
        assert post(local, "/logbook/notes", words | elsewhere).status_code == 403


def test_filters(network, technician):
    entries = []
    for day, hour, unit in [(1, 23, "Mill"), (2, 0, "Quay"), (2, 23, "Mill"), (3, 0, "Quay")]:
        network.now = datetime(2001, 3, day, hour, 30, tzinfo=UTC)
        entries.append(fault(unit))
    a, b, c, d = entries
    assert numbers(technician, since="2001-03-02", until="2001-03-02") == [c, b]
    assert numbers(technician, until="2001-03-02T02:00+02:00") == [a]
    assert numbers(technician, kind=["fault-raised", "note"], limit=2, offset=1) == [c, b]
    held = fault(region="county", holds=[["Quay", "mains"]])
    alert = Entry.objects.get(activation=network.activate("south").pk).pk
    assert numbers(technician, unit="Quay", kind=["fault-raised", "activated"]) == [
        alert,
        held,
        d,
        b,
    ]
    assert numbers(technician, unit="Mill") == [c, a]
    for bad in ({"since": "March"}, {"until": "9999-12-31"}, {"unit": "Mil"}, {"kind": "\0"}):
        assert get(technician, **bad).status_code == 422


def test_an_outsider_verifies_an_export_by_the_manual(technician, tmp_path):
    record("note", "'=a", text=NASTY, odd=[1e-7, "\r\n\t\\\x7f\u2028😀"])
    last = Entry.objects.get(pk=fault(holds=[[f"Сирена;={n}", "mains"] for n in range(3000)]))
    file, content = tmp_path / "log.csv", get(technician, "/export").content
    file.write_bytes(content)
    assert outsider(file).stdout == f"Head {last.pk}:{last.hash}\n"
    file.write_bytes(content.replace(b"units.csv", b"other.csv"))
    assert outsider(file).stderr == "Entry 2 is broken\n"


@pytest.mark.parametrize("semicolons", [False, True])
def test_no_cell_is_a_formula_whichever_separator_the_spreadsheet_expects(technician, semicolons):
    record("note", "-2+3", text=NASTY, unit="@Млин", long=";=1,=2" * 9000)
    content = get(technician, "/export", semicolons=semicolons).content
    assert content.startswith(b"\xef\xbb\xbfid" + (b";" if semicolons else b","))
    for separator in ",;":
        rows = csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=separator)
        cells = [cell for row in rows for cell in row]
        assert any("Ґанок" in cell for cell in cells) and max(map(len, cells)) < 32_767
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]


def test_a_pdf_keeps_text_as_text_and_has_the_head(technician):
    entry = post(technician, "/logbook/notes", {"text": NASTY}).json()
    text = text_of(get(technician, "/export", format="pdf", kind="note").content)
    assert NASTY in text and f"{entry['id']}:{entry['hash']}" in text
    assert "fleet-imported" not in text


def test_exports_are_refused_past_their_limits(technician, monkeypatch):
    with pdf._one_at_a_time:
        assert get(technician, "/export", format="pdf").status_code == 429
    record_many("note", "duty", [{}] * 2001)
    assert "holds 2,000 entries" in get(technician, "/export", format="pdf").json()["detail"]
    monkeypatch.setattr("web.api.logbook.MAX_CSV_ENTRIES", 2000)
    assert get(technician, "/export").status_code == 422


def test_processes_write_one_chain_and_the_command_finds_a_changed_or_deleted_row(uvaha):
    uvaha.run("logbook", "note", "Журнал відкрито")
    database = uvaha.home / "uvaha.db"
    backup = shutil.copy(database, uvaha.directory / "backup.db")
    writers = [uvaha.start("-c", WRITER, program="python") for _ in range(3)]
    assert [writer.wait(120) for writer in writers] == [0, 0, 0]
    verdict = uvaha.json("logbook", "verify")
    assert (verdict["whole"], verdict["entries"], verdict["warnings"]) == (True, 136, [])
    uvaha.run("logbook", "export", "log.csv")
    assert outsider(uvaha.directory / "log.csv").stdout == f"Head {verdict['head']}\n"

    with closing(sqlite3.connect(database)) as connection:
        connection.executescript("""
            DROP TRIGGER logbook_no_update; DROP TRIGGER logbook_no_delete;
            UPDATE logbook_entry SET actor = 'other' WHERE id = 7;
            DELETE FROM logbook_entry WHERE id IN (20, 136);
        """)
    said = uvaha.run("logbook", "verify", expect=1).stdout
    assert all(part in said for part in ("Entry 7: changed", "Entry 20: deleted", "Entry 136: "))

    shutil.copy(backup, database)
    [lost] = json.loads(uvaha.run("logbook", "verify", "--json", expect=1).stdout)["problems"]
    assert (lost["cause"], lost["first"], lost["last"]) == ("cut-off", 2, 136)
