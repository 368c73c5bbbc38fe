"""Running long work on an executor, and telling how far it has come."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TypeVar

Progress = Callable[[str, int, int], None]  # the step's name, how much is done, and of how much
Task = TypeVar("Task")
Result = TypeVar("Result")

TASKS_AHEAD = 32  # enough to keep workers busy, few enough that results do not pile up


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Work:
    executor: Executor | None = None
    progress: Progress | None = None

    @property
    def shares_memory(self) -> bool:
        return self.executor is None or isinstance(self.executor, ThreadPoolExecutor)

    def report(self, step: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(step, done, total)

    def map(
        self, step: str, function: Callable[[Task], Result], tasks: Iterable[Task], total: int
    ) -> Iterator[Result]:
        """The results, in the order of the tasks."""
        pool = nullcontext(self.executor) if self.executor else ThreadPoolExecutor(cores())
        waiting = iter(tasks)
        running: deque[Future[Result]] = deque()
        with pool as executor:
            try:
                for done in range(total):
                    self.report(step, done, total)
                    for task in waiting:
                        running.append(executor.submit(function, task))
                        if len(running) >= max(TASKS_AHEAD, 2 * cores()):
                            break
                    yield running.popleft().result()
            finally:
                for future in running:
                    future.cancel()
        self.report(step, total, total)
