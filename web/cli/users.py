"""`uvaha user`."""

from dataclasses import asdict
from typing import Annotated

import typer

from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

app = typer.Typer(help="People and programs that sign in.", no_args_is_help=True)


@app.command()
def add(
    name: str,
    role: Annotated[str, typer.Option(help="admin, planner, dispatcher, technician or viewer.")],
    region: Annotated[
        list[str] | None,
        typer.Option(
            help="Limit it to this region and all below. May be repeated. Else everywhere."
        ),
    ] = None,
    reset: Annotated[
        bool,
        typer.Option(
            "--reset",
            help="Replace a user's role, regions, password and tokens, and turn its codes off.",
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Add a user, and show its console password and API token, this once."""
    open_home()
    from web.accounts.users import add_user

    made = add_user(name, role, regions=region or (), actor=actor(), reset=reset)
    for warning in made.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(made))
    else:
        out.print(f"{made.name} ({made.role}, {', '.join(made.regions) or 'everywhere'})")
        out.print(f"Password: {made.password}\nToken:    {made.token}")
