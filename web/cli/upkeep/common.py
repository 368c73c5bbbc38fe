"""What the commands of upkeep share."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from web.cli.output import out, print_json, warn

if TYPE_CHECKING:
    from control.dispatch.scope import Scope
    from control.upkeep.importers import Imported

Row = dict[str, Any]
Dates = Annotated[str | None, typer.Option(help="dmy or mdy, for dates such as 03/04/2026.")]


def day_option(help: str, *names: str) -> Any:
    return typer.Option(*names, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help)


def show(rows: list[Row], print_row: Callable[[Row], None], if_none: str, as_json: bool) -> None:
    if as_json:
        print_json(rows)
        return
    for row in rows:
        print_row(row)
    if not rows:
        out.print(if_none)


def done(value: Row, line: str, as_json: bool) -> None:
    if as_json:
        print_json(value)
    else:
        out.print(line)


def scope_of(codes: list[str] | None) -> "Scope":
    from control.dispatch.areas import find_regions
    from control.dispatch.scope import Scope

    return Scope(frozenset(find_regions(codes)) if codes else None)


def imported(result: "Imported", as_json: bool) -> None:
    for warning in result.warnings:
        warn(warning)
    done(
        asdict(result), f"Rows: {result.stored:,} stored, {result.unchanged:,} unchanged.", as_json
    )
