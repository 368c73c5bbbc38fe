"""Runs the fleet's simulated units, and follows imports while it runs."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError
from filelock import FileLock, Timeout

from control import ControlError
from control.fleet.enrolment import unit_config
from control.fleet.keys import load_keys
from control.fleet.models import Unit, revision
from control.unit.simulator import Simulator

log = logging.getLogger(__name__)

FOLLOW_S = 0.5


def run(events: Path | None, stopping: Callable[[], bool]) -> None:
    directory = Path(settings.UVAHA_HOME) / "simulator"
    directory.mkdir(exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(directory / "lock", timeout=0))
            stream = stack.enter_context(events.open("a", encoding="utf-8")) if events else None
        except Timeout:
            raise ControlError(
                f"A simulator is running in {settings.UVAHA_HOME} already."
            ) from None
        except OSError as error:
            raise ControlError(f"{error.filename}: {error.strerror}.") from None
        simulator = stack.enter_context(closing(Simulator(directory, stream)))
        loaded, follow_at = None, 0.0
        while not stopping():
            if time.monotonic() >= follow_at:
                try:
                    if (current := revision()) != loaded:
                        keys = load_keys()
                        units = Unit.objects.filter(simulated=True, revoked_at=None)
                        simulator.set_units(unit_config(unit, keys) for unit in units)
                        loaded = current
                except DatabaseError as error:
                    log.error("The simulator keeps its present units: %s", error)
                simulator.follow_conditions()
                follow_at = time.monotonic() + FOLLOW_S
            simulator.step()
