"""Python's garbage collector, which by default runs all through a command's imports."""

import gc


def collect_less() -> None:
    """It must still run at exit: closing the database is what empties its WAL into the file."""
    gc.set_threshold(20_000)
