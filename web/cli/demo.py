"""`uvaha demo`."""

import os
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from control import ControlError
from web.cli.output import err, out
from web.cli.planner import progress_bars
from web.cli.session import actor

app = typer.Typer()


@app.command()
def demo(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The console and the API.")] = 8000,
    mqtt_port: Annotated[int, typer.Option(min=1, max=65535, help="The broker.")] = 1883,
    browser: Annotated[bool, typer.Option(help="Open the console in a browser.")] = True,
) -> None:
    """Plan an invented town, and run its simulated sirens until Ctrl-C."""
    from web.home import home, open_home

    open_home(None if os.environ.get("UVAHA_HOME") else Path("~/.uvaha-demo"))
    from control.fleet.models import Region, Unit
    from control.voice.models import Site
    from web.accounts.users import add_user
    from web.demo.school import wire_detectors
    from web.serve import serve

    folder = home() / "demo"
    has_fleet = Unit.objects.exists() or Region.objects.exists()
    if Unit.objects.filter(simulated=False).exists() or (has_fleet and not folder.exists()):
        raise ControlError(
            f"{home()} holds a network that is not the demo's, and the demo will not mix with it. "
            "Unset UVAHA_HOME, or point it at an empty folder."
        )
    if not Unit.objects.exists():
        _set_up(folder)
    if Site.objects.filter(region__code="school").exists():
        wire_detectors(actor())
    user = add_user("demo", "admin", actor=actor(), reset=True)

    def announce(url: str) -> None:
        out.print(f"\nThe demo is ready (Ctrl-C stops it). Its files are in {home()}", style="bold")
        out.print(f"  Console   {url}\n  Name      {user.name}\n  Password  {user.password}")
        out.print(f"  API token {user.token}\n  Planner   {url}studies")
        out.print("To see a staged alarm, open Valley School on the console and trip its detector.")
        if browser:
            # Some browsers hold their caller until they close, and the servers need watching.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    serve(port=port, mqtt_port=mqtt_port, lora_port=0, simulate=True, on_ready=announce)


def _set_up(folder: Path) -> None:
    err.print("Building and planning an invented town")
    from control.fleet.importers import import_regions
    from control.fleet.models import Links, Unit
    from control.people.commissioning import commission
    from web.demo.planned import plan_town
    from web.demo.school import build_school
    from web.demo.town import build_town

    study, regions = build_town(folder)
    with progress_bars() as progress:
        results = plan_town(study, regions, progress)
    import_regions(regions, actor=actor())
    commission(results, simulated=True, actor=actor())
    # Every third siren stands where there is no mobile network.
    remote = list(Unit.objects.exclude(gateway="").order_by("name").values_list("pk", flat=True))
    Unit.objects.filter(pk__in=remote[2::3]).update(links=Links.LORA)
    build_school(folder, actor())
