"""`uvaha player`: recordings through the microphone's channel."""

from pathlib import Path
from typing import Annotated

import typer

from web.cli.dispatcher import report
from web.cli.library import read_sound
from web.cli.output import JsonOption, out, print_json
from web.cli.session import actor, open_home

app = typer.Typer(help="Recordings that play through the live channel.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="Lower-case letters, digits and hyphens.")]


@app.command()
def add(
    name: Name,
    file: Path,
    emergency: Annotated[bool, typer.Option(help="It may play over an alarm.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Keep a recording of up to 60 s. Only its level is changed, so a watermark stays whole."""
    open_home()
    from control.voice import recordings

    recordings.add(name, read_sound(file), emergency=emergency, origin=str(file), actor=actor())
    list_recordings(as_json)


@app.command("list")
def list_recordings(as_json: JsonOption = False) -> None:
    """The recordings, the player's level, and whether it is cut off."""
    open_home()
    from control.voice import player, summary

    items, state = list(map(summary.recording, player.recordings())), summary.of_player()
    if as_json:
        print_json({"items": items, "count": len(items), **state})
        return
    for each in items:
        kind = "emergency" if each["emergency"] else "routine"
        out.print(f"{each['name']:<20} {each['seconds']:>5.1f} s  {kind}")
    out.print(f"The player's level is {state['level_db']:g} dB, 0 being the rated input.")
    if state["cut_off_by"]:
        out.print(f"It is cut off by {', '.join(state['cut_off_by'])}.", style="yellow")


@app.command()
def remove(name: Name, as_json: JsonOption = False) -> None:
    """Remove a recording."""
    open_home()
    from control.voice.player import remove_recording

    remove_recording(name, actor=actor())
    list_recordings(as_json)


@app.command()
def play(
    name: Name,
    region: Annotated[list[str], typer.Option(help="A region's code. May be repeated.")],
    as_json: JsonOption = False,
) -> None:
    """Play a recording aloud, once."""
    open_home()
    from control.dispatch.areas import Area
    from control.voice import player

    report(player.play(name, Area(region), actor=actor()), as_json)


@app.command("cut-off")
def cut_off(as_json: JsonOption = False) -> None:
    """The emergency stop. It holds until `release`, and leaves the microphone working."""
    open_home()
    from control.voice import player

    player.cut_off(actor=actor())
    list_recordings(as_json)


@app.command()
def release(as_json: JsonOption = False) -> None:
    """Release the emergency stop."""
    open_home()
    from control.voice import player

    player.release(actor=actor())
    list_recordings(as_json)


@app.command()
def level(
    below_db: Annotated[float, typer.Option(help="0 to 30 dB below the rated input.")],
    as_json: JsonOption = False,
) -> None:
    """Turn the player down. No console can, and the change is logged."""
    open_home()
    from control.voice import player

    player.set_level(0 - below_db, actor=actor())
    list_recordings(as_json)
