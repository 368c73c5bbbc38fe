"""The desk: one process beside the site that keeps studies in memory and answers for the map.

So the site never loads the GIS stack, nor spends its own time on it, while an order may come.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from django.conf import settings

from control import ControlError
from web.planner import background

log = logging.getLogger(__name__)

LIMIT_S, IDLE_S = 600, 1800
_turn = threading.Lock()
_process: "subprocess.Popen[bytes] | None" = None


def call(task: str, *arguments: Any, **options: Any) -> Any:
    """Run a function of `web.planner.work`, such as `maps.show`. Calls take turns."""
    global _process
    if not _turn.acquire(timeout=LIMIT_S):
        raise ControlError("The planner is busy with other work. Try again.")
    try:
        if _process is None or _process.poll() is not None:
            _process = background.start(__name__, answers=True)
        worked, answer = _exchange(_process, (task, arguments, options))
    finally:
        _turn.release()
    if not worked:
        raise ControlError(answer)
    return answer


def _exchange(process: "subprocess.Popen[bytes]", request: object) -> Any:
    assert process.stdin and process.stdout
    limit = threading.Timer(LIMIT_S, process.kill)
    limit.daemon = True
    limit.start()
    try:
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        process.kill()
        process.wait()
        return False, "The planner's process ended, perhaps for lack of memory. Try again."
    finally:
        limit.cancel()


def _answer(task: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> tuple[bool, Any]:
    from gis_data import InputError

    module, name = task.split(".")
    try:
        return True, getattr(import_module(f"web.planner.work.{module}"), name)(
            *arguments, **options
        )
    except (InputError, ControlError) as error:
        folders = (getattr(each, "path", each) for each in arguments)
        return False, background.without_folders(
            error, *(f for f in folders if isinstance(f, Path))
        )
    except Exception:
        log.exception("%s failed", task)
        return False, background.UNFORESEEN


def _serve() -> None:
    from web.home import load_django

    background.give_way(settings.UVAHA_JOB_NICENESS // 2)  # ahead of jobs: someone is waiting
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    load_django()
    with suppress(EOFError, BrokenPipeError):
        while True:
            idle = threading.Timer(IDLE_S, os._exit, [0])  # which gives the memory back
            idle.daemon = True
            idle.start()
            request = pickle.load(sys.stdin.buffer)
            idle.cancel()
            pickle.dump(_answer(*request), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
