"""Processes that must always give way to an activation."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

IDLE = 19
UNFORESEEN = "It failed for a reason that was not foreseen. The log of the server has more."


def start(module: str, *arguments: str, answers: bool = False) -> "subprocess.Popen[bytes]":
    """It ends when its standard input closes, and so with the process that started it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE if answers else None,
        start_new_session=True,
    )


def give_way(niceness: int) -> None:
    if sys.platform != "win32":
        os.nice(niceness)
    if sys.platform == "linux" and niceness == IDLE:
        # Or it could have a processor to itself, while the worker queued for another.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    # Linux shares processors among sessions before it looks at a process's own niceness. And when
    # memory runs out, this is the one to end.
    for name, value in (("autogroup", niceness), ("oom_score_adj", 1000)):
        with suppress(OSError):
            Path("/proc/self", name).write_text(str(value))


def without_folders(message: object, *folders: Path) -> str:
    """Users know their files by name, and have never seen the study file."""
    text = str(message)
    for folder in folders:
        text = re.sub(re.escape(str(folder)) + r"([/\\](study[/\\]|results[/\\])?|: )", "", text)
    return text.removeprefix("study.toml: ")
