"""As-installed records."""

from pathlib import Path
from typing import Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json
from web.cli.reading import EncodingOption, LayerOption
from web.cli.session import actor, open_home
from web.cli.upkeep.common import Dates, Row, imported, show

app = typer.Typer(help="What is installed at each siren.", no_args_is_help=True)


@app.command("set")
def set_record(
    unit: str,
    fields: Annotated[list[str], typer.Argument(metavar="FIELD=VALUE...")],
    as_json: JsonOption = False,
) -> None:
    """Change a unit's record. The rest of it stays; FIELD= clears one.

    The fields are location, equipment, load_w, load_ohm, settings, level_db, level_at_m, noise_db,
    sti, battery_ah, battery_fitted (YYYY-MM-DD) and notes.
    """
    open_home()
    from control.upkeep import records
    from control.upkeep.forms import AsInstalled, filled

    values: Row = {"unit": unit}
    for pair in fields:
        field, equals, value = pair.partition("=")
        if not equals or field not in records.FIELDS:
            known = ", ".join(records.FIELDS)
            raise ControlError(f"{pair[:100]!r} is not FIELD=VALUE. The fields are: {known}.")
        values[field] = value or None
    row = records.update_record(filled(AsInstalled, values), actor=actor())
    (print_json if as_json else _print_record)(records.described(row))


@app.command("import")
def import_records(
    file: Path,
    dates: Dates = None,
    layer: LayerOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change many, from a table with a unit column. An empty cell keeps what is stored."""
    open_home()
    from control.upkeep.importers import import_records
    from gis_data.options import ReadOptions

    options = ReadOptions(layer=layer, encoding=encoding)
    imported(import_records(file, actor=actor(), options=options, dates=dates), as_json)


@app.command("list")
def list_records(
    unit: Annotated[str | None, typer.Argument()] = None, as_json: JsonOption = False
) -> None:
    """Every unit's present record; or one unit's history, the newest first."""
    open_home()
    from control.upkeep.records import described, records

    show([described(row) for row in records(unit)], _print_record, "Nothing is recorded.", as_json)


def _print_record(row: Row) -> None:
    from control.upkeep.records import FIELDS

    out.print("{unit} ({lat}, {lon}), recorded {recorded_at:.10} by {recorded_by}".format(**row))
    for field in (*FIELDS, "cis"):
        value = f"{row[field]:g}" if isinstance(row[field], float) else row[field]
        if value is not None or field in row["changed"]:
            out.print(f"  {'*' if field in row['changed'] else ' '} {field:<15}{value or '-'}")
