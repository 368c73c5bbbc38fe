"""Lets the worker carry on when one of its tasks fails, and logs that once."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import DatabaseError, InterfaceError, connection

log = logging.getLogger(__name__)

# The worker hardly waits for the write lock, so missing it a few times in a row is no news.
LOCKED = re.compile("database is locked|lock timeout")
QUIET_MISSES = 8


class Guard:
    def __init__(self) -> None:
        self._failing: dict[str, bool] = {}  # by task: whether it is the database
        self._misses: Counter[str] = Counter()

    def is_failing(self, task: str) -> bool:
        return task in self._failing

    def is_broken(self, task: str) -> bool:
        """It fails for a reason other than the database."""
        return self._failing.get(task) is False

    @contextmanager
    def __call__(self, task: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            foreseen = self._failing[task] = isinstance(error, DatabaseError | InterfaceError)
            locked_out, before = foreseen and LOCKED.search(str(error)), self._misses[task]
            self._misses[task] += 1 if locked_out else QUIET_MISSES
            if before < QUIET_MISSES <= self._misses[task]:
                log.warning("%s failed (%s); trying again", task, error, exc_info=not foreseen)
            if foreseen and not (locked_out or connection.in_atomic_block):
                connection.close()
        else:
            self._failing.pop(task, None)
            self._misses.pop(task, None)
