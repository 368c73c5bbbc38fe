"""python -m benchmarks [NAME ...] runs the named benchmarks, or all of them."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    coverage,
    feeds,
    logbook,
    pages,
    people,
    placement,
    radio,
    recovery,
    scale,
    speech,
    unit,
    voice,
)

MODULES = coverage, placement, unit, speech, people, logbook, radio, pages, feeds, voice
MODULES += scale, recovery
BENCHMARKS = {function.__name__: function for module in MODULES for function in module.ALL}


def main() -> None:
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"No benchmark {min(unknown)}. They are: {', '.join(BENCHMARKS)}")
    if len(sys.argv) == 2:
        run(sys.argv[1])
    else:
        # A process each, since Django is set up once, for one home.
        for name in sys.argv[1:] or BENCHMARKS:
            subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)


def run(name: str) -> None:
    print(f"\n{name}: {BENCHMARKS[name].__doc__}")
    with tempfile.TemporaryDirectory() as folder:
        for line in BENCHMARKS[name](Path(folder)):
            print(f"  {line}", flush=True)


main()
