"""The dispatcher's commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.dispatch.models import Activation

app = typer.Typer()
signals = typer.Typer(help="The sounds that sirens make.", no_args_is_help=True)
app.add_typer(signals, name="signal")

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


@signals.command()
def render(
    name: Annotated[str, typer.Argument(help=SIGNAL_HELP)],
    out: Annotated[Path, typer.Option(help="The WAV file to write.")],
    seconds: Annotated[float | None, typer.Option(help="Else the signal's own length.")] = None,
) -> None:
    """Write a signal to a file, as a unit plays it."""
    from control.protocol import MAX_ORDER_S
    from control.signals import find_signal
    from control.signals.synthesis import write_wav

    signal = find_signal(name)
    if seconds is not None and not 0 < seconds <= MAX_ORDER_S:
        raise ControlError(f"--seconds must be above 0 and at most {MAX_ORDER_S}.")
    try:
        write_wav(signal, seconds or signal.default_s, out)
    except OSError as error:
        raise ControlError(f"{out}: {error.strerror}.") from None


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
