"""The commands that keep running."""

from pathlib import Path
from typing import Annotated

import typer

from web.cli.output import err, warn
from web.cli.session import open_home

app = typer.Typer()


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The console and the API.")] = 8000,
    mqtt_port: Annotated[int, typer.Option(min=1, max=65535, help="The broker.")] = 1883,
    lora_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Also listen for Semtech UDP gateways.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address that they all listen on.")] = "127.0.0.1",
    tls: Annotated[bool, typer.Option("--tls", help="The broker takes TLS, and only TLS.")] = False,
    web: Annotated[int, typer.Option(min=1, max=16, help="Processes for the site.")] = 1,
    workers: Annotated[int, typer.Option(min=1, max=4, help="One leads; the rest stand by.")] = 1,
) -> None:
    """Run the console, the API, the dispatch worker and the broker, until Ctrl-C."""
    open_home()
    from web.recovery.emergency.intake import take_in_at_start
    from web.serve import serve

    take_in_at_start()

    def announce(url: str) -> None:
        err.print(f"Uvaha is ready at {url} (Ctrl-C stops it)")

    serve(
        host=host,
        port=port,
        mqtt_port=mqtt_port,
        lora_port=lora_port,
        tls=tls,
        sites=web,
        workers=workers,
        on_ready=announce,
    )


@app.command()
def simulate(
    events: Annotated[
        Path | None, typer.Option(help="Append a JSON line for each change at a horn.")
    ] = None,
) -> None:
    """Run the units that were imported with --simulated, until Ctrl-C."""
    from control.unit.shutdown import stop_on_signals

    stop = stop_on_signals()
    open_home()
    from control.fleet.models import Unit
    from web.serve import simulation

    if count := Unit.objects.filter(simulated=True).count():
        err.print(f"Simulating {count:,} units (Ctrl-C stops them)")
    else:
        warn("There are no simulated units yet. They will start as they are imported.")
    simulation.run(events, stop.is_set)
