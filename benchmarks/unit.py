"""How soon a unit can sound after its process starts."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tests.support.field import Field
from tests.support.waiting import wait_until

RUNS = 7
WIRING = {
    "speaker": {"enable": {"pin": 22}},
    "motor": {"relay": {"pin": 17}},
    "strobe": {"relay": {"pin": 27}},
    "contacts": {"mains": {"pin": 5}, "door": {"pin": 6}},
}
IMPORTS = (
    "import cryptography.hazmat.primitives.asymmetric.ed25519, gpiozero, miniaudio, numpy, "
    "paho.mqtt.client, typer, os; from pydantic import BaseModel; os._exit(0)"
)


def ready(folder: Path) -> Iterator[str]:
    """From a new `uvaha-unit` process to its horn, in a standing alert, after a kill."""
    times_s: dict[str, list[float]] = {"motor on": [], "first sample": [], "imports alone": []}
    with closing(Field(folder)) as field:
        field.wire("pins", "card", **WIRING).start()
        field.desk.order("all-clear", seconds=3600)
        for _ in range(RUNS):
            field.kill_all()
            for trace in ("GPIO17", "samples"):
                (folder / trace).unlink(missing_ok=True)
            start = time.monotonic()
            subprocess.run([sys.executable, "-c", IMPORTS], check=True)
            times_s["imports alone"].append(time.monotonic() - start)
            start = time.monotonic()
            field.start(online=False)
            wait_until(lambda: field.samples().any())
            times_s["first sample"].append(time.monotonic() - start)
            times_s["motor on"].append(field.pin(17).wait(on=True) - start)
    for name, each in times_s.items():
        yield f"{name}: median {statistics.median(each):.2f} s, slowest {max(each):.2f} s"


ALL = (ready,)
