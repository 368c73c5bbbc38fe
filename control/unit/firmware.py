"""The version that a unit reports."""

import re
from functools import cache
from importlib.metadata import distributions


@cache
def firmware() -> tuple[int, int, int]:
    for name in ("uvaha-unit", "uvaha"):
        for found in distributions(name=name):
            if parts := re.match(r"(\d+)\.(\d+)\.(\d+)", found.version):
                return int(parts[1]), int(parts[2]), int(parts[3])
    return 0, 0, 0
