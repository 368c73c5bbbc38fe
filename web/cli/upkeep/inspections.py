"""Inspections, and what is due."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from web.cli.output import JsonOption, out, print_json
from web.cli.reading import EncodingOption, LayerOption
from web.cli.session import actor, open_home
from web.cli.upkeep.common import Dates, Row, day_option, done, imported, scope_of, show

app = typer.Typer(help="Inspections, due twice a year.", no_args_is_help=True)

Decibels = Annotated[float | None, typer.Option(help="A-weighted.")]


@app.command("add")
def add_inspection(
    unit: str,
    result: Annotated[str, typer.Option(help="pass or fail.")],
    day: Annotated[datetime | None, day_option("Else today.", "--date")] = None,
    inspector: Annotated[str, typer.Option(help="Else you.")] = "",
    notes: str = "",
    place: Annotated[str, typer.Option(help="Where audibility was checked.")] = "",
    signal_db: Decibels = None,
    noise_db: Decibels = None,
    heard: Annotated[
        bool | None, typer.Option("--heard/--not-heard", help="By a listening test.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Record an inspection. It takes the place of any other of that unit on that day."""
    open_home()
    from control.upkeep import inspections
    from control.upkeep.forms import Inspected, filled

    visit = {"unit": unit, "date": day.date() if day else date.today(), "result": result}
    words = {"inspector": inspector, "notes": notes, "place": place}
    sound = {"signal_db": signal_db, "noise_db": noise_db, "heard": heard}
    row = inspections.add_inspection(filled(Inspected, visit | words | sound), actor=actor())
    (print_json if as_json else _print_inspection)(inspections.described(row))


@app.command("import")
def import_inspections(
    file: Path,
    dates: Dates = None,
    layer: LayerOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record many, from a table with unit, date and result."""
    open_home()
    from control.upkeep.importers import import_inspections
    from gis_data.options import ReadOptions

    options = ReadOptions(layer=layer, encoding=encoding)
    imported(import_inspections(file, actor=actor(), options=options, dates=dates), as_json)


@app.command("list")
def list_inspections(
    unit: Annotated[str | None, typer.Argument()] = None, as_json: JsonOption = False
) -> None:
    """The inspections of one unit or of all, the newest first."""
    open_home()
    from control.upkeep.inspections import described, inspections

    rows = [described(row) for row in inspections(unit)]
    show(rows, _print_inspection, "No inspection is recorded.", as_json)


@app.command()
def due(
    days: Annotated[int, typer.Option(help="How far to look ahead; 0 for today.")] = 30,
    region: Annotated[list[str] | None, typer.Option(help="Only here. May be repeated.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Inspections and checks of audibility that are overdue, or will soon be due."""
    open_home()
    from django.utils import timezone

    from control.upkeep.due import due

    rows = due(timezone.now().date(), days, scope_of(region))
    show(rows, _print_due, f"Nothing is due within {days} days.", as_json)


@app.command()
def withdraw(
    unit: str,
    day: Annotated[datetime, day_option("Its day.", "--date")],
    as_json: JsonOption = False,
) -> None:
    """Strike out an inspection that was entered by mistake. The log book keeps it."""
    open_home()
    from control.upkeep.inspections import withdraw

    withdraw(unit, day.date(), actor=actor())
    done({"unit": unit, "withdrawn": str(day.date())}, "It is withdrawn.", as_json)


def _print_inspection(row: Row) -> None:
    line = "{date} {unit}: {result}, by {inspector}.".format(**row)
    if row["audible"] is not None:
        measured = row["signal_db"] is not None
        how = "{signal_db:g} dB in {noise_db:g} dB of noise".format(**row) if measured else "by ear"
        where = f" at {row['place']}" if row["place"] else ""
        line += f" Audibility{where}: {'pass' if row['audible'] else 'fail'}, {how}."
    failed = row["result"] == "fail" or row["audible"] is False
    out.print(f"{line} {row['notes']}".rstrip(), style="yellow" if failed else None)


def _print_due(row: Row) -> None:
    state, style = ("overdue", "yellow") if row["overdue"] else ("due", None)
    out.print(
        f"{row['due']} {state:<7} {row['task']:<10} {row['unit']}: {row['reason']}", style=style
    )
