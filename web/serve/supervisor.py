"""Starts the servers as child processes, restarts any that dies or stalls, and stops them."""

import http.client
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from filelock import FileLock, Timeout

from control import ControlError
from control.links.brokers import dump_broker_file, read_broker_file, uses_tls
from control.unit.files import write_atomically
from control.unit.shutdown import stop_on_signals
from web.brokers.addresses import EVERY_INTERFACE
from web.home import home
from web.serve.watchdog import STALL_LIMITS_S, Watchdog, record_restart

log = logging.getLogger(__name__)

WATCH_S = 0.1
RESTART_GAP_S = 2
START_WARNING_S = 15
STOP_LIMIT_S = 5


class Child:
    def __init__(self, role: str, *arguments: str, environment: dict[str, str]) -> None:
        self.role = role
        # -P keeps a directory named `web` or `control` in the working directory out of the way.
        self._command = [sys.executable, "-P", "-m", "web.serve.child", role, *arguments]
        self._environment = environment
        self._start()

    @property
    def dead(self) -> bool:
        return self._process.poll() is not None

    def watch(self) -> None:
        """Restart it if it has ended or stalled."""
        if self.dead and time.monotonic() - self._started_at >= RESTART_GAP_S:
            cause = f"ended ({self._process.returncode})"
        elif self._watchdog and not self.dead and self._watchdog.starved():
            cause = "stalled"
            self._process.kill()
        else:
            return
        log.warning("The %s %s; restarting it", self.role, cause)
        self.close()
        self._start()
        record_restart(self.role, cause)

    def ask_to_stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()

    def close(self) -> None:
        self.ask_to_stop()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(STOP_LIMIT_S)
        if sys.platform != "win32":
            # Its own children too: nats-server would otherwise keep the port.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def _start(self) -> None:
        self._started_at = time.monotonic()
        limit_s = STALL_LIMITS_S.get(self.role)
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if limit_s else None,
            env=self._environment,
            start_new_session=True,
        )
        beats = self._process.stdout
        self._watchdog = Watchdog(beats, limit_s) if beats and limit_s else None


def serve(
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    mqtt_port: int = 1883,
    lora_port: int | None = None,
    tls: bool = False,
    sites: int = 1,
    workers: int = 1,
    simulate: bool = False,
    on_ready: Callable[[str], None] = lambda url: None,
) -> None:
    """Run until Ctrl-C or SIGTERM. `on_ready` gets the console's address once all parts work.

    A `lora_port` of 0 is any free one.
    """
    from django.conf import settings

    from control.fleet.leading import is_led

    stop = stop_on_signals()
    name = socket.gethostname() if host in EVERY_INTERFACE else host
    hosts = f"{os.environ.get('UVAHA_ALLOWED_HOSTS', '')} {_in_url(name)}"
    if sites > 1 and sys.platform != "linux":
        raise ControlError("--web needs Linux, which can share a port's requests out.")
    roles = [["site", host, str(port), str(sites)]] * sites
    roles += [["chores"], ["feeds"], *[["simulator"]] * simulate]
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home() / "serve.lock", timeout=0))
        except Timeout:
            raise ControlError(f"A server is running in {home()} already.") from None
        with _reserve(host, port, "--port"):
            if not settings.UVAHA_BROKER_URLS:
                if is_led("worker"):
                    raise ControlError(
                        "Another server uses this database. Several must share their brokers: "
                        "set UVAHA_BROKER_URLS."
                    )
                roles.insert(0, _prepare_broker(host, name, mqtt_port, tls))
            elif tls:
                raise ControlError("--tls is for Uvaha's own broker. Name others with mqtts://.")
        roles += [["worker", *_prepare_gateways(host, lora_port)]] * workers
        _forget_pulse()
        stack.callback(_forget_pulse)
        environment = {**os.environ, "UVAHA_ALLOWED_HOSTS": hosts}
        children = [
            stack.enter_context(closing(Child(*role, environment=environment))) for role in roles
        ]
        for child in children:
            stack.callback(child.ask_to_stop)  # all at once, before each is waited for
        _wait_until_ready(children, EVERY_INTERFACE.get(host, host), port, stop.is_set)
        if not stop.is_set():
            on_ready(f"http://{_in_url(name)}:{port}/")
            # It ends when it is done, and is not restarted.
            stack.enter_context(closing(Child("scenarios", environment=environment)))
        while not stop.is_set():
            for child in children:
                child.watch()
            time.sleep(WATCH_S)


def _forget_pulse() -> None:
    """The last worker's, which would pass for a living one's for some seconds."""
    from django.db import Error, connection

    from control.fleet.leading import is_led
    from control.health.monitor import stop_pulse

    with suppress(Error), closing(connection):
        if not is_led("worker"):
            stop_pulse()


def _prepare_broker(host: str, name: str, port: int, tls: bool) -> list[str]:
    from django.conf import settings

    from control.fleet.enrolment import broker_file
    from web.brokers.certificates import prepare_certificate
    from web.brokers.nats import find_server

    find_server()
    _reserve(host, port, "--mqtt-port").close()
    # Other machines use the first; this one falls back on the second if it cannot resolve that.
    names = [name, EVERY_INTERFACE[host]] if host in EVERY_INTERFACE else [name]
    if any(uses_tls(url) != tls for url in read_broker_file(broker_file())):
        log.warning("--tls has changed: units on other machines need new files to connect")
    ca_certificate = prepare_certificate([*names, *settings.ALLOWED_HOSTS]) if tls else None
    urls = [f"{'mqtts' if tls else 'mqtt'}://{_in_url(n)}:{port}" for n in names]
    write_atomically(broker_file(), dump_broker_file(urls, ca_certificate))
    return ["broker", f"{_in_url(host)}:{port}"]


def _prepare_gateways(host: str, port: int | None) -> list[str]:
    from control.fleet.gateways import posts
    from control.links.lora.semtech import bind
    from web.serve.simulation import note_lora_address

    if port is None:
        if any(post.settings.via == "udp" for post in posts()):
            log.warning("Some units are behind UDP gateways, which need --lora-port")
        note_lora_address(None)
        return []
    try:
        with bind(host, port) as listener:
            port = int(listener.getsockname()[1])
    except OSError as error:
        raise ControlError(
            f"Cannot listen on {host}, UDP port {port}: {error.strerror}. Change --lora-port."
        ) from None
    note_lora_address((EVERY_INTERFACE.get(host, host), port))
    return [host, str(port)]


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _reserve(host: str, port: int, option: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise ControlError(
            f"Cannot listen on {host}, port {port}: {cause}. Change {option} or --host."
        ) from None


def _wait_until_ready(
    children: list[Child], host: str, port: int, stopping: Callable[[], bool]
) -> None:
    warn_at = time.monotonic() + START_WARNING_S
    while not stopping() and not _healthy(host, port):
        for child in children:
            if child.dead and not stopping():
                raise ControlError(f"The {child.role} could not start; see above.")
        if time.monotonic() > warn_at:
            log.warning("Not ready yet: the worker cannot reach a broker. Still trying.")
            warn_at += START_WARNING_S
        time.sleep(WATCH_S)


def _healthy(host: str, port: int) -> bool:
    with closing(http.client.HTTPConnection(host, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/healthz")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
