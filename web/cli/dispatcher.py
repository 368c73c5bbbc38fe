"""The dispatcher's commands."""

from typing import TYPE_CHECKING, Annotated

import typer

from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.dispatch.models import Activation

app = typer.Typer()

SIGNAL_HELP = "attention-all, air-raid, evacuate, all-clear or test."


@app.command()
def activate(
    region: Annotated[list[str], typer.Option(help="A region's code. May be repeated.")],
    mode: Annotated[str, typer.Option(help="live, test (audible) or silent.")],
    signal: Annotated[str | None, typer.Option(help=SIGNAL_HELP)] = None,
    seconds: Annotated[int | None, typer.Option(help="Else the signal's own length.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Sound a signal in a region and all the regions below it."""
    open_home()
    from control.dispatch.activations import activate

    _report(activate(region, signal, mode, seconds, actor=actor())[0], as_json)


@app.command()
def stop(id: int, as_json: JsonOption = False) -> None:
    """Silence an activation. This is not an all-clear."""
    open_home()
    from control.dispatch.activations import stop

    _report(stop(id, actor=actor()), as_json)


def _report(activation: "Activation", as_json: bool) -> None:
    from control.dispatch.summary import summarise
    from control.health.models import dispatch_is_ready

    summary = summarise([activation])[0]
    if summary["state"] != "ended" and not dispatch_is_ready():
        warn(
            "Stored, but NOT SENT: no server is ready. It goes out if `uvaha serve` starts in time."
        )
    if as_json:
        print_json(summary)
    else:
        line = (
            "Activation {id}, {state}: {signal} ({mode}) for {seconds} s on {units[total]} units."
        )
        out.print(line.format(**summary))
