"""Python's garbage collector, which by default takes a fifth of a command's time."""

import atexit
import gc


def collect_less() -> None:
    """Imports make many objects and little garbage, and at exit none needs collecting."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
