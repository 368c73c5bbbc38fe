"""Clocks and data for the benchmarks."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import planning
from planning.study import Study

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
AREAS = DATA / "areas"


@cache
def study(name: str) -> Study:
    return planning.load_study(AREAS / f"{name}.toml")


def seconds(*functions: Callable[[], object], repeats: int = 1) -> list[float]:
    """Each one's best run, which other work disturbed least. They take turns, to share its luck."""
    best = [math.inf] * len(functions)
    for _ in range(repeats):
        for n, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[n] = min(best[n], time.perf_counter() - start)
    return best


def command(*arguments: object) -> tuple[Any, float, float]:
    """Run `uvaha` with --json: its result, its seconds and its peak memory in GB."""
    program = Path(sys.executable).with_name("uvaha")
    start = time.perf_counter()
    with subprocess.Popen(
        [program, *map(str, arguments), "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout
        output, taken_s, peak_kb = b"", 0.0, 0
        # The kernel's own count for a child would include this process's memory, before the exec.
        os.set_blocking(process.stdout.fileno(), False)
        while process.poll() is None:
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM"):
                    peak_kb = int(line.split()[1])
            output += process.stdout.read() or b""
            time.sleep(0.05)
        taken_s = time.perf_counter() - start
        output += process.stdout.read() or b""
    return json.loads(output), taken_s, peak_kb * 1024 / 1e9
