"""Inspections, as-installed records and the responsible person."""

from datetime import date, datetime

import openpyxl
import pytest

from control import ControlError
from control.fleet.models import Unit
from control.logbook.models import Entry
from control.upkeep import inspections, records
from control.upkeep.due import due
from control.upkeep.forms import AsInstalled, Inspected, filled
from control.upkeep.importers import import_inspections, import_records
from control.upkeep.responsible import appoint, by_region, release, responsible_for
from control.upkeep.worker import problems
from gis_data import InputError
from tests.support.county import write


def noon(day):
    return datetime.fromisoformat(f"{day} 12:00Z")


@pytest.fixture
def fleet(network):
    """Enrolled on 10 January 2030. It is now 1 June."""
    Unit.objects.update(created_at=noon("2030-01-10"))
    network.now = noon("2030-06-01")
    return network


def inspect(unit, day, result="pass", **more):
    form = filled(Inspected, {"unit": unit, "date": day, "result": result, **more})
    return inspections.add_inspection(form, actor="test")


def install(unit, **fields):
    form = filled(AsInstalled, {"unit": unit, **fields})
    return records.described(records.update_record(form, actor="test"))


def dates_due(task):
    return {row["unit"]: row["due"] for row in due(date(2030, 6, 1), 366) if row["task"] == task}


def test_an_inspection_is_due_six_months_after_the_last(fleet):
    inspect("Mill", "2030-03-31")
    inspect("Mill", "2030-02-01")
    inspect("School", "2030-05-20", "fail")
    expected = {"Mill": "2030-09-30", "School": "2030-06-19", "Quay": "2030-07-10"}
    assert dates_due("inspection") == expected
    listed = [(row["unit"], row["overdue"]) for row in due(date(2030, 6, 20))]
    assert listed == [("School", True), ("Quay", False)]


def test_only_what_is_overdue_is_a_problem(fleet):
    assert problems(noon("2030-07-10")) == set()
    assert problems(noon("2030-07-11")) == {"inspection-due"}
    inspect("Mill", "2030-06-01")
    inspect("School", "2030-06-01")
    Unit.objects.filter(name="Quay").update(revoked_at=fleet.now)
    assert problems(noon("2030-07-11")) == set()
    inspections.withdraw("Mill", date(2030, 6, 1), actor="test")
    assert problems(noon("2030-07-11")) == {"inspection-due"}


def test_audibility_is_due_yearly_and_after_a_change_in_the_sound(fleet):
    for unit in ("Mill", "School"):
        inspect(unit, "2030-02-01", signal_db=75, noise_db=50)
        install(unit, settings="gain 7", noise_db=50)
    inspect("Mill", "2030-05-01")
    install("Mill", battery_ah=100, location="Roof")
    install("School", noise_db=62)
    expected = {"Mill": "2031-02-01", "School": "2030-07-01", "Quay": "2031-01-10"}
    assert dates_due("audibility") == expected
    inspect("School", "2030-06-01", heard=True)
    assert dates_due("audibility")["School"] == "2031-06-01"


def test_audible_means_65_to_118_db_and_over_15_above_the_noise():
    cases = [(65, 40, True), (64.9, 40, False), (85, 70, False), (85.1, 70, True)]
    for signal, noise, audible in [*cases, (70.4, 55.4, False), (118, 70, True), (119, 70, False)]:
        values = {"unit": "", "date": "2020-01-01", "result": "pass"}
        assert Inspected(**values, signal_db=signal, noise_db=noise).audible is audible


def test_a_second_record_of_one_day_corrects_the_first(fleet):
    for result in ("pass", "pass", "fail"):
        inspect("Mill", "2030-05-01", result)
    assert [row.passed for row in inspections.inspections("Mill")] == [False]
    entries = Entry.objects.filter(kind="inspected").order_by("pk")
    assert [entry.details["corrects"] for entry in entries] == [False, True]


def test_a_record_keeps_its_history(fleet):
    install("Mill", location="Roof", battery_ah=100, battery_fitted="2026-03-01", sti=0.5)
    install("Mill", battery_fitted="2030-05-30", location=None)
    now = install("Mill", battery_ah=100)
    # IEC 60849: an STI of 0.5 is a CIS of 0.7.
    assert (now["battery_ah"], now["location"], round(now["cis"], 2)) == (100, None, 0.7)
    history = [(row.location, row.battery_fitted.year) for row in records.records("Mill")]
    assert history == [(None, 2030), ("Roof", 2026)]
    install("Quay", load_w=600)
    assert records.battery_fitted() == {Unit.objects.get(name="Mill").pk: date(2030, 5, 30)}


def test_a_table_from_a_ukrainian_spreadsheet(fleet, tmp_path):
    path = tmp_path / "паспорти.csv"
    text = (
        "Відомість обладнання;;;;;;;\r\n;;;;;;;\r\n"
        "№;Назва;Адреса;Навантаження, Вт;Рівень звуку, дБА;CIS;"
        "Ємність АКБ, А·год;Дата заміни АКБ\r\n"
        "1;Mill;вул. Млинова, 3;1 200;112,5;0,7;100 А·год;03.04.2028\r\n"
        "2; Quay ;;600 Вт;-;;7,2;березень 2027 р.\r\n"
    )
    path.write_bytes(text.encode("cp1251"))
    install("Quay", location="Pier")
    assert import_records(path, actor="test").stored == 2
    fields = "location", "load_w", "level_db", "sti", "battery_ah", "battery_fitted"
    assert list(records.records().values_list(*fields)) == [
        ("вул. Млинова, 3", 1200, 112.5, pytest.approx(0.5, abs=0.002), 100, date(2028, 4, 3)),
        ("Pier", 600, None, None, 7.2, date(2027, 3, 1)),
    ]
    again = import_records(path, actor="test")
    assert (again.stored, again.unchanged) == (0, 2)


def test_a_workbook_of_inspections(fleet, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Siren", "Date", "Result", "Signal level (dB)", "Noise", "Weather"])
    book.active.append(["Mill", datetime(2030, 5, 2), "OK", 72.5, 50, "dry"])
    book.active.append(["School", datetime(2030, 5, 3), False])
    book.active.append(["Quay"])
    book.save(tmp_path / "round.xlsx")
    result = import_inspections(tmp_path / "round.xlsx", actor="test")
    assert list(
        inspections.inspections().values_list("unit__name", "date", "passed", "audible")
    ) == [
        ("School", date(2030, 5, 3), False, None),
        ("Mill", date(2030, 5, 2), True, True),
    ]
    assert "not read: Weather" in result.warnings[0] and "left out: 4" in result.warnings[1]


def test_the_ways_to_write_a_date(fleet, tmp_path):
    """47,546 is Excel's number for 4 March 2030: 43,831 for 1 January 2020, and 3,715 days."""
    spellings = [
        *("2030-03-04", "2030-03-04T10:00:00Z", "4.3.30", "04.03.2030 9:15", "20300304", "47546"),
        *("4 March 2030", "Mar 4th, 2030", "04-Mar-30", "4 березня 2030 року", "2030/3/4"),
    ]
    cases = [(f'"{spelling}"', None) for spelling in spellings]
    cases += [("04/03/2030", "dmy"), ("3/4/2030", "mdy"), ("3/4/2030,pass\nQuay,3/14/2030", None)]
    for cell, order in cases:
        path = write(tmp_path, "round.csv", f"unit,date,result\nMill,{cell},pass\n")
        import_inspections(path, actor="test", dates=order)
        inspections.withdraw("Mill", date(2030, 3, 4), actor="test")


def test_one_bad_row_is_named_and_nothing_is_stored(fleet, tmp_path):
    cases = {
        "Mil,2030-03-04,pass,,": "unknown unit 'Mil'",
        ",2030-03-04,pass,,": "no unit",
        "Mill,03/04/2030,pass,,": "--dates dmy or mdy",
        "Mill,2030-02-30,pass,,": "is not a date",
        "Mill,2030-03,pass,,": "is not a date",
        "Mill,2031-03-04,pass,,": "in the future",
        "Mill,2030-03-04,not ok,,": "neither pass nor fail",
        "Mill,2030-03-04,,,": "result",
        "Mill,2030-03-04,pass,70,": "needs noise_db",
        "Mill,2030-03-04,pass,700,50": "signal_db",
        "Mill,2030-03-04,pass,loud,50": "is not a number",
        "Quay,2030-03-04,fail,,": "in row 2 too",
    }
    for row, message in cases.items():
        text = f"unit,date,result,signal_db,noise_db\nQuay,2030-03-04,pass,,\n{row}\n"
        with pytest.raises((InputError, ControlError), match=f"round.csv, row 3: .*{message}"):
            import_inspections(write(tmp_path, "round.csv", text), actor="test")
    assert not inspections.inspections()


def test_the_responsible_person_is_inherited_downward(fleet):
    def nobody():
        return [row["region"] for row in by_region() if row["user"] is None]

    assert responsible_for("Mill") is None
    appoint("north-chief", "north", actor="test", phone="101")
    assert nobody() == [None, "county", "marsh", "south"]
    appoint("county-chief", "county", actor="test", email="chief@example.org")
    assert [responsible_for(name) for name in ("Mill", "Quay", None)] == [
        "north-chief",
        "county-chief",
        None,
    ]
    appoint("earlier", None, actor="test", phone="102")
    appoint("chief", None, actor="test", phone="103")
    release("county", actor="test")
    assert [responsible_for(name) for name in ("Quay", "unknown", None)] == ["chief"] * 3
    assert nobody() == []
    for contact in ({}, {"email": "chief"}):
        with pytest.raises(ControlError, match="e-mail address"):
            appoint("chief", None, actor="test", **contact)
