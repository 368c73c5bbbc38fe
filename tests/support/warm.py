"""`python -m tests.support.warm` compiles the kernels once, which each test process would do."""

import tempfile
from pathlib import Path

import planning
from tests.support.studies import MODEL, Town

with tempfile.TemporaryDirectory() as folder:
    town = Town(Path(folder))
    model = MODEL | {"level_db": 100, "voice": True}
    keys = {"cell_m": 30, "range_m": 600, "radio": {}, "goal": {"seconds": 1}, "model": [model]}
    planning.plan(town.load(area=town.square(500), **keys))
