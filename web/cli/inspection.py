"""`uvaha inspect`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from web.cli.output import JsonOption, out, print_json, warn
from web.cli.reading import CrsOption, EncodingOption, LayerOption, XOption, YOption

app = typer.Typer()


class Unit(StrEnum):
    m = "m"
    ft = "ft"


@app.command()
def inspect(
    file: Path,
    purpose: Annotated[
        str | None,
        typer.Option("--as", metavar="LAYER", help="A study's key: buildings, sirens, terrain, …"),
    ] = None,
    layer: LayerOption = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    x: XOption = None,
    y: YOption = None,
    column: Annotated[
        str | None, typer.Option(help="The column of heights, levels, people or ground factors.")
    ] = None,
    unit: Annotated[Unit | None, typer.Option(help="Of heights.")] = None,
    positions: Annotated[
        Path | None, typer.Option(help="The list of places that the first column refers to.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show what is read from a file, and what is guessed."""
    from gis_data.options import ReadOptions
    from planning.inspection import inspect_file

    options = ReadOptions(purpose, layer, crs, encoding, x, y, unit, column, positions=positions)
    found: dict[str, Any] = inspect_file(file, options)
    for warning in found["warnings"]:
        warn(warning)
    if as_json:
        print_json(found)
        return
    for key, value in found.items():
        if key == "first_rows":
            for row in filter(None, value):
                out.print(_printable(f"{'row':<12}{' | '.join(row.values()):.160}"))
        elif key != "warnings" and value not in (None, []):
            out.print(_printable(f"{key:<12}{_shown(value)}"))


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{count:,} {name}" for name, count in value.items())
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _printable(line: str) -> str:
    """A cell must not steer the terminal."""
    return "".join(sign if sign.isprintable() else " " for sign in line)
