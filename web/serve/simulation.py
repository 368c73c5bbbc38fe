"""Runs the fleet's simulated units, and follows imports while it runs."""

import logging
import time
from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError
from filelock import FileLock, Timeout

from control import ControlError
from control.fleet.enrolment import unit_config
from control.fleet.keys import load_keys
from control.fleet.models import Unit, revision
from control.logbook.models import record
from control.unit import conditions
from control.unit.simulator import Simulator

log = logging.getLogger(__name__)

FOLLOW_S = 0.5


def inject(unit_ids: Container[int], troubles: Sequence[str], actor: str) -> int:
    """Give troubles to the simulated ones among these units; return how many they are."""
    simulated = Unit.objects.filter(simulated=True).values_list("pk", "name")
    names = [name for pk, name in simulated if pk in unit_ids]
    if not names:
        raise ControlError("None of these units is simulated.")
    with FileLock(_directory() / "conditions.lock"):
        conditions.inject(_directory() / conditions.FILE_NAME, names, troubles)
    record("trouble-simulated", actor, troubles=list(troubles), units=len(names))
    return len(names)


def _directory() -> Path:
    directory = Path(settings.UVAHA_HOME) / "simulator"
    directory.mkdir(exist_ok=True)
    return directory


def run(events: Path | None, stopping: Callable[[], bool]) -> None:
    directory = _directory()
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
                        standby_h = {u.name: u.standby_h for u in units if u.standby_h is not None}
                        simulator.set_units((unit_config(u, keys) for u in units), standby_h)
                        loaded = current
                except DatabaseError as error:
                    log.error("The simulator keeps its present units: %s", error)
                simulator.follow_conditions()
                follow_at = time.monotonic() + FOLLOW_S
            simulator.step()
