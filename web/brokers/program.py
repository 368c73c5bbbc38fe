"""A broker's program, run as a child that reads its logins again when they change."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from control import ControlError
from web.brokers.access import Grant
from web.brokers.addresses import Address
from web.brokers.keeper import Keeper

log = logging.getLogger(__name__)

WATCH_S, RUNNING_WATCH_S = 0.1, 0.25
RESTART_GAP_S = 1
DATABASE_WAIT_S = 5
WANTED_FILES, FEW_FILES = 65_536, 10_240
PR_SET_PDEATHSIG = 1


class Launch(NamedTuple):
    command: list[str]
    trouble: Callable[[], str] = str  # why it has to be started afresh, if it has


class Broker(Protocol):
    @property
    def folder(self) -> Path: ...

    @property
    def listen(self) -> Address: ...

    @property
    def where_it_logs(self) -> str: ...

    def login_files(self, grants: list[Grant]) -> dict[Path, str]: ...

    def prepared(self) -> AbstractContextManager[Launch]:
        """Writes its settings and gives its command. Tidies up when that has ended."""


def keep_logins(broker: Broker, stopping: Callable[[], bool]) -> Keeper:
    """Returns when there are logins to start with: the present ones, or else the last written."""
    keeper, give_up_at = Keeper(broker.login_files), time.monotonic() + DATABASE_WAIT_S
    keeper.start()
    while not stopping():
        waited = keeper.tried.is_set() or time.monotonic() > give_up_at
        if waited and all(path.exists() for path in broker.login_files([])):
            break
        time.sleep(WATCH_S / 5)
    return keeper


def run_once(
    broker: Broker,
    keeper: Keeper,
    stopping: Callable[[], bool],
    on_listening: Callable[[], None] = lambda: None,
) -> None:
    """Until it ends, or we are told to stop."""
    keeper.changed.clear()
    with broker.prepared() as launch:
        process, listening = _start(launch.command, broker.folder), False
        try:
            while not stopping() and process.poll() is None:
                if trouble := launch.trouble():
                    log.warning("The broker has to be started afresh: %s", trouble)
                    return
                # Before it listens, it may not have a handler yet, and the signal would end it.
                if listening and keeper.changed.is_set():
                    if sys.platform == "win32":
                        return  # there is no reload signal, so it is started afresh
                    keeper.changed.clear()
                    process.send_signal(signal.SIGHUP)
                elif not listening and (listening := broker.listen.is_listening()):
                    on_listening()
                time.sleep(RUNNING_WATCH_S if listening else WATCH_S)
            if not stopping():
                log.error("The broker ended (%s). %s", process.returncode, broker.where_it_logs)
        finally:
            process.kill()
            process.wait()


def run_always(broker: Broker, stopping: Callable[[], bool], on_ready: Callable[[], None]) -> None:
    """Start it again whenever it ends, unless it has never worked."""
    keeper, worked = keep_logins(broker, stopping), False

    def listening() -> None:
        nonlocal worked
        if not worked:
            on_ready()
        worked = True

    while not stopping():
        again_at = time.monotonic() + RESTART_GAP_S
        run_once(broker, keeper, stopping, listening)
        if not stopping():
            if not worked:
                raise ControlError(f"The broker could not start. {broker.where_it_logs}")
            time.sleep(max(0, again_at - time.monotonic()))


def _start(command: list[str], folder: Path) -> subprocess.Popen[bytes]:
    _allow_many_sockets()
    return subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, umask=0o077, preexec_fn=_tie_to_us()
    )


def _tie_to_us() -> Callable[[], None] | None:
    """Left alone by a kill, it would hold the port and go on admitting revoked units."""
    if sys.platform != "linux":
        return None
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def tie() -> None:
        prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    return tie


def _allow_many_sockets() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = WANTED_FILES if hard == resource.RLIM_INFINITY else hard
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
        if wanted < FEW_FILES:
            log.warning("The limit on open files lets fewer than %s units connect", wanted)
