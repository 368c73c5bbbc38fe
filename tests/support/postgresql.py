"""A PostgreSQL server of the tests' own, on loopback."""

import atexit
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import psycopg
import pytest

from tests.support.waiting import descendants, free_ports, wait_until

# It refuses to run as root.
OWNER = "nobody" if os.geteuid() == 0 else None


def program(name):
    debians = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if not (found := shutil.which(name) or (debians and debians[-1])):
        pytest.skip("needs PostgreSQL 14 or later (apt install postgresql)")
    return found


class Postgres:
    """Unless it is `durable`, it does not wait for the disk."""

    def __init__(self, *, durable=False, inside=None):
        self.folder = Path(tempfile.mkdtemp(prefix="uvaha-postgresql-", dir=inside))
        (self.port,) = free_ports(1)
        self._durable, self._process = durable, None
        if OWNER:
            shutil.chown(self.folder, OWNER)
        options = "--no-sync --auth=trust --username=uvaha --encoding=UTF8 --locale=C.UTF-8"
        assert self._run("initdb", *options.split()).wait() == 0
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def url(self, name="postgres"):
        return f"postgresql://uvaha@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        name = f"uvaha_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        fsync = "on" if self._durable else "off"
        options = f"-p {self.port} -h 127.0.0.1 -c fsync={fsync} -c unix_socket_directories="
        self._process = self._run("postgres", *options.split())
        self.wait_until_up()

    def wait_until_up(self):
        """It is started again if it has ended, as a service manager would."""
        wait_until(self._answers)

    def kill(self):
        """All its processes at once, with no chance to tidy up."""
        pids = [self._process.pid, *descendants(self._process.pid)]
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._process.wait()

    def close(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _run(self, name, *arguments):
        command, quiet = [program(name), "-D", self.folder, *arguments], subprocess.DEVNULL
        return subprocess.Popen(command, user=OWNER, cwd="/", stdout=quiet, stderr=quiet)

    def _answers(self):
        if self._process.poll() is not None:  # a killed one's memory was still in use
            self._process = self._run("postgres", *self._process.args[3:])
        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True


@cache
def shared_postgres():
    """One for all the tests of this process that leave it running."""
    server = Postgres()
    atexit.register(server.close)
    return server
