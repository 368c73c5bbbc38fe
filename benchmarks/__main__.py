"""python -m benchmarks [NAME ...] runs the named benchmarks, or all of them."""

import sys
import tempfile
from pathlib import Path

from benchmarks import coverage, placement, speech, unit

MODULES = coverage, placement, unit, speech
BENCHMARKS = {function.__name__: function for module in MODULES for function in module.ALL}


def main() -> None:
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"No benchmark {min(unknown)}. They are: {', '.join(BENCHMARKS)}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}")
        with tempfile.TemporaryDirectory() as folder:
            for line in BENCHMARKS[name](Path(folder)):
                print(f"  {line}", flush=True)


main()
