"""The commands for when something has gone wrong, or before it does."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, err, out, print_json, warn
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from web.recovery.emergency.journal import Sound
    from web.recovery.emergency.ordering import Situation

app = typer.Typer()
emergency = typer.Typer(help="Sound or stop while the database is down.", no_args_is_help=True)
app.add_typer(emergency, name="emergency")

Region = Annotated[str, typer.Option(help="A region's code.")]
Wait = Annotated[
    int, typer.Option(min=1, max=3600, help="Seconds to go on for, while units have not confirmed.")
]
WAIT_S, MOST_NAMED = 30, 50
STYLES = {"ok": "green", "warning": "yellow", "problem": "red"}


@app.command()
def backup(file: Path, as_json: JsonOption = False) -> None:
    """Write the database, keys and files to one archive. The server may be running."""
    from web.home import home

    # Or a mistyped home would become a new network, and be backed up without a word.
    if not (home() / "keys.json").exists():
        raise ControlError(f"{home()} has no keys.json, so it is not an installation to back up.")
    open_home()
    from web.recovery.backup import back_up

    made = back_up(file, actor=actor())
    for warning in made.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(made))
    else:
        out.print(f"{file}: {made.files:,} files in {made.bytes / 1e6:,.1f} MB.")
        out.print("It holds the keys that sound the sirens. Keep it as safe as the server.")


@app.command()
def restore(
    file: Path,
    replace: Annotated[
        bool, typer.Option("--replace", help="Over an installation, which is kept in the home.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Put a backup in place, with every server stopped. Nothing sounds because of it."""
    _load_django()
    from web.recovery.restore import restore

    restored = restore(file, replace=replace, actor=actor())
    for warning in restored.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(restored))
    else:
        out.print(f"Restored {restored.units:,} units, as of {restored.made_at}.")
        if restored.replaced:
            out.print(f"What was here is in {restored.replaced}.")


@app.command()
def doctor(as_json: JsonOption = False) -> None:
    """Check the installation and say what to mend. It changes nothing, and exits 1 on a problem."""
    from web.recovery.doctor import examine

    findings = examine()
    problems = sum(finding.state == "problem" for finding in findings)
    if as_json:
        print_json({"problems": problems, "findings": [asdict(each) for each in findings]})
    else:
        for each in findings:
            out.print(f"{each.state:8}{each.check}: {each.text}", style=STYLES[each.state])
            if each.advice:
                out.print(f"{'':8}{each.advice}")
        out.print(f"To mend: {problems}." if problems else "Nothing must be mended.")
    raise typer.Exit(1 if problems else 0)


@emergency.command()
def sound(
    region: Region,
    signal: Annotated[str, typer.Option(help="Such as attention-all or all-clear.")],
    mode: Annotated[str, typer.Option(help="live, test (audible) or silent.")],
    seconds: Annotated[int | None, typer.Option(help="Else the signal's own length.")] = None,
    wait: Wait = WAIT_S,
    as_json: JsonOption = False,
) -> None:
    """Sound a signal from the keys and the saved fleet list. Exits 1 if no unit confirms."""
    situation = _situation()
    _carry_out(situation, region, situation.sound(signal, mode, seconds), wait, as_json)


@emergency.command()
def stop(region: Region, wait: Wait = WAIT_S, as_json: JsonOption = False) -> None:
    """Silence every order in a region. This is not an all-clear. Exits 1 if no unit confirms."""
    _carry_out(_situation(), region, None, wait, as_json)


def _load_django() -> None:
    """Without opening the home, which needs the database."""
    from web.home import load_django

    load_django()


def _situation() -> "Situation":
    _load_django()
    from web.recovery.emergency.ordering import Situation

    return Situation()


def _carry_out(
    situation: "Situation", region: str, sound: "Sound | None", wait_s: int, as_json: bool
) -> None:
    from control.unit.shutdown import stop_on_signals
    from web.recovery.emergency.command import carry_out

    stopping = stop_on_signals().is_set
    outcome = carry_out(
        situation, region, sound, actor=actor(), wait_s=wait_s, stopping=stopping, say=err.print
    )
    for warning in outcome.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(outcome))
    else:
        what = f"{sound.signal} ({sound.mode}) for {sound.seconds} s" if sound else "silence"
        out.print(f"{outcome.confirmed:,} of {outcome.units:,} units confirmed {what}.")
        for name, cause in list(outcome.unconfirmed.items())[:MOST_NAMED]:
            out.print(f"  {name}: {cause}")
        if len(outcome.unconfirmed) > MOST_NAMED:
            out.print(f"  and {len(outcome.unconfirmed) - MOST_NAMED:,} more; --json names all")
    raise typer.Exit(0 if outcome.confirmed else 1)
