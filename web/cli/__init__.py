"""The `uvaha` command.

Commands import their heavy dependencies when they run, so that sounding a siren never waits for
the GIS stack to load.
"""

import io
import sys

import typer

from control import ControlError
from web.cli import (
    alarms,
    brokers,
    calculators,
    demo,
    dispatcher,
    feeds,
    fleet,
    gateways,
    inspection,
    keys,
    library,
    logbook,
    notify,
    people,
    planner,
    player,
    recovery,
    rooms,
    rules,
    scenarios,
    server,
    sites,
    study,
    tokens,
    upkeep,
    users,
)
from web.cli.output import err
from web.garbage import collect_less

app = typer.Typer(
    help="Plan an outdoor siren network, then run it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(demo.app)
app.add_typer(study.app, name="study")
app.add_typer(planner.app)
app.add_typer(inspection.app)
app.add_typer(calculators.app)
app.add_typer(rooms.app)
app.add_typer(server.app)
app.add_typer(brokers.app, name="broker")
app.add_typer(users.app, name="user")
app.add_typer(tokens.app, name="token")
app.add_typer(fleet.app)
app.add_typer(gateways.app, name="gateway")
app.add_typer(keys.app)
app.add_typer(dispatcher.app)
app.add_typer(scenarios.app)
app.add_typer(feeds.app, name="feed")
app.add_typer(rules.app)
app.add_typer(library.app)
app.add_typer(sites.app, name="site")
app.add_typer(player.app, name="player")
app.add_typer(alarms.app)
app.add_typer(people.app)
app.add_typer(upkeep.app)
app.add_typer(logbook.app)
app.add_typer(notify.app)
app.add_typer(recovery.app)


def main() -> None:
    collect_less()
    # A Ukrainian name must not crash a console that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except Exception as error:
        from django.db import InterfaceError, OperationalError

        from gis_data import InputError

        if isinstance(error, OperationalError | InterfaceError):
            error = ControlError(f"The database failed ({error}).")
        if not isinstance(error, InputError | ControlError):
            raise
        err.print(f"Error: {error}", style="red")
        sys.exit(2)
