"""Runs the fleet's simulated units, and follows imports while it runs."""

import json
import logging
import time
from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection
from filelock import FileLock, Timeout

from control import ControlError
from control.fleet.enrolment import unit_config
from control.fleet.gateways import posts
from control.fleet.keys import load_keys
from control.fleet.models import Unit, revision
from control.logbook.models import record
from control.unit.files import write_atomically
from control.unit.simulation import conditions
from control.unit.simulation.simulator import Simulator, Wanted
from web.garbage import set_aside

log = logging.getLogger(__name__)

FOLLOW_S = 0.5


def inject(unit_ids: Container[int], troubles: Sequence[str], actor: str) -> int:
    """Give troubles to the simulated ones among these units; return how many they are."""
    simulated = Unit.objects.filter(simulated=True).values_list("pk", "name", "gateway")
    names = {name: gateway for pk, name, gateway in simulated if pk in unit_ids}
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


def note_lora_address(address: tuple[str, int] | None) -> None:
    """Where simulated gateways can reach the server."""
    text = json.dumps({"format_version": 1, "address": address})
    write_atomically(_directory() / "lora.json", text, durable=False)


def _lora_address() -> tuple[str, int] | None:
    try:
        host, port = json.loads((_directory() / "lora.json").read_bytes())["address"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return host, port


def _follow_fleet(simulator: Simulator) -> None:
    keys, units = load_keys(), Unit.objects.filter(simulated=True, revoked_at=None)
    fleet = [Wanted(unit_config(u, keys), u.links, u.standby_h, u.lat, u.lon) for u in units]
    # A real gateway is never imitated, since that would hide its loss.
    simulated = {unit.address for unit in units}
    simulator.set_fleet(fleet, [post for post in posts() if post.addresses <= simulated])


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
        simulator = stack.enter_context(closing(Simulator(directory, stream, _lora_address)))
        loaded, follow_at = None, 0.0
        while not stopping():
            if time.monotonic() >= follow_at:
                try:
                    if (current := revision()) != loaded:
                        _follow_fleet(simulator)
                        loaded = current
                        set_aside()
                except DatabaseError as error:
                    log.error("The simulator keeps its present units: %s", error)
                    connection.close()
                simulator.follow_conditions()
                follow_at = time.monotonic() + FOLLOW_S
            simulator.step()
