"""The `uvaha-unit` command."""

import logging
import sys
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from control import ControlError
from control.unit.agent import Agent
from control.unit.config import UnitConfig, read_toml
from control.unit.outputs import LogOutput, Output
from control.unit.runner import Runner
from control.unit.shutdown import stop_on_signals

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


class OutputKind(StrEnum):
    SOUND_CARD = "sound-card"
    LOG = "log"


@app.callback()
def root() -> None:
    """The controller at a siren."""


@app.command()
def run(
    config: Annotated[Path, typer.Argument(help="The file that `uvaha fleet config` printed.")],
    output: Annotated[
        OutputKind, typer.Option(help="`log` prints JSON lines in place of sound.")
    ] = OutputKind.SOUND_CARD,
) -> None:
    """Obey signed orders and report health, until stopped."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    unit = read_toml(config, UnitConfig)
    state_file = config.parent / (unit.state_file or f"{config.stem}.state.json")
    stop = stop_on_signals()
    with closing(Runner()) as runner:
        runner.add(Agent(unit, state_file, _open(output, unit.name)))
        while not stop.is_set():
            runner.step()


def _open(kind: OutputKind, name: str) -> Output:
    if kind == OutputKind.LOG:
        return LogOutput(name, sys.stdout)
    from control.unit.sound_card import SoundCard

    card = SoundCard()
    if card.faults():
        logging.error("%s: no sound card was found; reporting a fault until there is one", name)
    return card


def main() -> None:
    try:
        app()
    except ControlError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
