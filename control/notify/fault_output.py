"""The general fault output: a relay that is energised only while all is known to be well."""

import atexit
import threading
import time
import tomllib
from datetime import datetime

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from pydantic import TypeAdapter, ValidationError

from control import ControlError
from control.health.models import dispatch_is_ready
from control.health.overview import system_fault
from control.unit.hardware.panel import Panel
from control.unit.hardware.relays import STEADY
from control.unit.hardware.wiring import RelayConfig

# The relay drops by itself unless a check renews it within this time.
LEASE_S = 5


def all_is_well() -> bool:
    try:
        return dispatch_is_ready() and not system_fault()
    except (DatabaseError, InterfaceError):
        if not connection.in_atomic_block:
            connection.close()
        return False


def parse_relay(text: str) -> RelayConfig:
    """The keys of a relay in a unit's file, with commas between."""
    text = text.strip()
    try:
        table = tomllib.loads(f"relay = {text if text.startswith('{') else '{' + text + '}'}")
        return TypeAdapter[RelayConfig](RelayConfig).validate_python(table["relay"])
    except ValidationError as error:
        causes = (": ".join([*map(str, e["loc"][1:]), e["msg"]]) for e in error.errors())
        raise ControlError(f"UVAHA_FAULT_RELAY: {'; '.join(causes)}") from None
    except (ValueError, RecursionError):
        examples = '`pin = 17` or `host = "HOST", coil = 0`'
        raise ControlError(f"UVAHA_FAULT_RELAY must be like {examples}") from None


class FaultOutput:
    """A unit's panel does the switching, and its guard releases the relay if this process dies."""

    def __init__(self, config: RelayConfig) -> None:
        self._panel = Panel([config])
        self._relay = self._panel.relays[config]
        self._lock, self._closed = threading.Lock(), False

    @property
    def works(self) -> bool:
        return self._relay.works and not self._panel.faults()

    def step(self) -> None:
        # From before the check, so that a slow answer is not taken for a fresh one.
        until = time.monotonic() + LEASE_S
        well = all_is_well()
        with self._lock:
            if well and not self._closed:
                self._relay.start(STEADY, until)
            else:
                self._relay.stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._panel.close()


_output: FaultOutput | None = None
_unusable = False


def step(now: datetime) -> None:
    global _output, _unusable
    if not settings.UVAHA_FAULT_RELAY:
        return
    if _output is None:
        try:
            _output = FaultOutput(parse_relay(settings.UVAHA_FAULT_RELAY))
        except ControlError:
            _unusable = True
            raise
        atexit.register(_output.close)
    _output.step()


def failing() -> bool:
    """Whether the relay is named and cannot be driven. Only the process of `step` can tell."""
    return _unusable or (_output is not None and not _output.works)
