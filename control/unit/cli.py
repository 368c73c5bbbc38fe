"""The `uvaha-unit` command."""

import json
import logging
import os
import sys
import threading
from contextlib import ExitStack, closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from control import ControlError
from control.links.lora.rak3172 import Rak3172
from control.unit.agent import Agent
from control.unit.config import UnitConfig, read_toml
from control.unit.hardware.cutoff import switch_off
from control.unit.hardware.drivers import by_line
from control.unit.hardware.failures import FailureRecord
from control.unit.hardware.sensors import Sensors
from control.unit.hardware.siren import Siren
from control.unit.hardware.watchdog import Watchdog
from control.unit.hardware.wiring import Wiring
from control.unit.outputs import LogOutput
from control.unit.runner import Runner
from control.unit.shutdown import stop_on_signals

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

# The restart waits for `silence`, and the new run goes on trying.
SILENCE_PATIENCE_S = 1

ConfigFile = Annotated[Path, typer.Argument(help="The file that `uvaha fleet config` printed.")]


class OutputKind(StrEnum):
    SOUND_CARD = "sound-card"
    LOG = "log"


@app.callback()
def root() -> None:
    """The controller at a siren."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")


@app.command()
def run(
    config: ConfigFile,
    output: Annotated[
        OutputKind | None,
        typer.Option(help="Use this in place of the file's outputs. `log` prints JSON lines."),
    ] = None,
) -> None:
    """Obey signed orders and report health, until stopped."""
    unit = read_toml(config, UnitConfig)
    state_file = _state_file(config, unit)
    stop, watchdog = stop_on_signals(), Watchdog()
    with ExitStack() as stack:
        siren = None
        if output != OutputKind.LOG:  # first of all, since this switches the relays off
            siren = stack.enter_context(closing(Siren(Wiring() if output else unit)))
        record = FailureRecord(state_file.with_suffix(".failures.json"))
        sensors = stack.enter_context(closing(Sensors(unit, record.faults)))
        runner = stack.enter_context(closing(Runner()))
        horn, modem = (
            siren or LogOutput(unit.name, sys.stdout),
            Rak3172(unit.lora) if unit.lora else None,
        )
        agent = Agent(unit, state_file, horn, sensors, modem=modem)
        runner.add(agent)
        while not stop.is_set():
            due_at = agent.wake_at
            runner.step()
            # Turning is not enough: the agent must have seen to its orders, outputs and inputs.
            if agent.wake_at > due_at and not (siren and siren.stuck):
                watchdog.feed()
    record.close()


@app.command()
def silence(
    config: ConfigFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value.")] = False,
) -> None:
    """Switch off the relays of a unit that is not running. Exits 1 unless all read back as off."""
    lines = by_line(read_toml(config, UnitConfig).relays())
    give_up = threading.Event()
    timer = threading.Timer(SILENCE_PATIENCE_S, give_up.set)
    timer.start()
    troubles = switch_off(lines, give_up)
    timer.cancel()
    for trouble in troubles:
        print(f"Error: not known to be off: {trouble}", file=sys.stderr)
    if as_json:
        print(json.dumps({"off": not troubles, "errors": troubles}))
    raise typer.Exit(1 if troubles else 0)


def _state_file(config: Path, unit: UnitConfig) -> Path:
    if unit.state_file:
        return config.parent / unit.state_file
    folder = os.environ.get("STATE_DIRECTORY") or config.parent  # systemd sets it
    return Path(folder) / f"{config.stem}.state.json"


def main() -> None:
    try:
        app()
    except ControlError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
