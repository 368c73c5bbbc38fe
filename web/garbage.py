"""Python's garbage collector, which by default runs all through a command's imports."""

import atexit
import gc


def collect_less() -> None:
    """It must still run at exit: closing the database is what empties its WAL into the file."""
    gc.set_threshold(20_000)


def set_aside() -> None:
    """Spare the collector what has just been loaded: a look through a fleet takes half a second."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()
    atexit.unregister(gc.unfreeze)
    atexit.register(gc.unfreeze)
