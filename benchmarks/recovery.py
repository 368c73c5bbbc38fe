"""Parts are killed in the middle of an alert. Each horn must still start, and only once."""

import os
import secrets
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from benchmarks.country import ALERT, Country, embedded, production
from tests.support.brokers import Cluster
from tests.support.waiting import wait_until

UNITS = int(os.environ.get("UNITS", 10_000))
PROBE = {"units": ["Siren 0"], "signal": "air-raid", "mode": "silent", "seconds": 60}
ANSWERED = "SELECT COUNT(*) FROM dispatch_delivery WHERE activation_id = ? AND state = 'received'"
LIVE = "SELECT COUNT(*) FROM dispatch_activation WHERE mode = 'live'"


def post(land: Country, body: dict, key: str) -> httpx.Response | None:
    headers = {"Authorization": f"Bearer {land.uvaha.dispatcher['token']}", "Idempotency-Key": key}
    url = f"{land.uvaha.url}/api/v1/activations"
    with suppress(httpx.TransportError):
        return httpx.post(url, json=body, headers=headers, trust_env=False, timeout=30)
    return None


def insist(land: Country, body: dict) -> dict:
    """As a client should: the same request with the same key, until it is accepted."""
    key = secrets.token_hex(8)
    answer = wait_until(lambda: (a := post(land, body, key)) and a.is_success and a, 120)
    return dict(answer.json())


def during_an_alert(land: Country, name: str, harm: Callable[[], object]) -> Iterator[str]:
    """The harm comes as soon as the alert is accepted, before most horns have started."""
    land.rest()
    began, activation = time.time(), insist(land, ALERT)
    harmed_at = time.time()
    harm()
    probe = insist(land, PROBE)
    accepted_s = time.time() - harmed_at
    wait_until(lambda: land.count(ANSWERED, probe["id"]), 120)
    answered_s = time.time() - harmed_at
    land.await_stored(activation)
    stored_s, last_s = time.time() - began, max(land.await_horns()) - began
    land.stop(activation)
    yield (
        f"{name}: every horn once, the last at {last_s:.1f} s, all stored at {stored_s:.1f} s; "
        f"a new one accepted {accepted_s:.1f} s after the harm, answered at {answered_s:.1f} s"
    )


def leader(land: Country) -> int:
    """The worker that has been doing the work."""
    workers = [psutil.Process(pid) for pid in land.children("child worker")]
    before = [sum(each.cpu_times()[:2]) for each in workers]
    time.sleep(2)
    used = {w.pid: sum(w.cpu_times()[:2]) - s for w, s in zip(workers, before, strict=True)}
    return max(used, key=used.get)


def takeover(land: Country, name: str, sign: signal.Signals) -> Iterator[str]:
    pid = leader(land)
    yield from during_an_alert(land, name, lambda: os.kill(pid, sign))
    wait_until(lambda: pid not in land.children("child worker"))
    time.sleep(3)
    land.rest()
    pid = leader(land)
    os.kill(pid, sign)
    began = time.time()
    probe = insist(land, PROBE)
    wait_until(lambda: land.count(ANSWERED, probe["id"]))
    yield f"  with no alert, a new activation is answered in {time.time() - began:.1f} s"
    wait_until(lambda: pid not in land.children("child worker"))
    time.sleep(3)


def restart_postgres(land: Country) -> None:
    assert land.postgres
    killed_at = time.time()
    land.postgres.kill()
    refusal = post(land, ALERT, "refused")
    assert refusal is not None and refusal.status_code == 503, refusal
    time.sleep(2)
    land.postgres.start()
    print(f"  PostgreSQL answers again {time.time() - killed_at:.1f} s after the kill")


def fill(land: Country, disk: Path) -> Iterator[str]:
    """Requests go on until one is refused, since the database has room left in its files."""
    land.rest()
    activation = insist(land, ALERT)
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(1 << 20))
    land.await_horns()
    accepted = 0
    while (
        answer := post(land, ALERT | {"mode": "silent", "seconds": 1}, secrets.token_hex(8))
    ) and answer.is_success:
        accepted += 1
    assert answer is not None and answer.status_code == 503
    yield f"full disk: every horn once; {accepted} more accepted, then {answer.json()['detail']!r}"
    time.sleep(5)
    (disk / "filler").unlink()
    freed_at = time.time()
    if land.postgres:
        land.postgres.wait_until_up()
    probe = insist(land, PROBE)
    wait_until(lambda: land.count(ANSWERED, probe["id"]), 120)
    answered_s = time.time() - freed_at
    land.await_stored(activation)
    stored_s = time.time() - freed_at
    yield f"  with room again, a new one is answered at {answered_s:.1f} s, all at {stored_s:.1f} s"
    land.stop(activation)


@contextmanager
def small_disk(folder: Path) -> Iterator[Path]:
    """Mounting it needs root."""
    folder.chmod(0o755)
    (disk := folder / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1g", "uvaha", disk], check=True)
    try:
        yield disk
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def kills(folder: Path) -> Iterator[str]:
    """10,000 units on PostgreSQL and three NATS nodes, beside an alert with no harm."""
    with small_disk(folder) as disk, production(folder, UNITS, Cluster, disk) as land:
        assert land.brokers
        yield from during_an_alert(land, "no harm", lambda: None)
        yield from takeover(land, "the leading worker is killed", signal.SIGKILL)
        yield from takeover(land, "the leading worker freezes", signal.SIGSTOP)
        site = land.children("child site")[0]
        yield from during_an_alert(
            land, "a web process is killed", lambda: os.kill(site, signal.SIGKILL)
        )
        yield from during_an_alert(
            land, "PostgreSQL is killed, for 2 s", lambda: restart_postgres(land)
        )
        yield from fill(land, disk)
        yield from during_an_alert(
            land, "the worker's broker node is killed", land.brokers.nodes[0].kill
        )
        land.uvaha.run("logbook", "verify")
        yield f"{land.count(LIVE)} live activations were accepted, of 7; the log book verifies"


def full_home(folder: Path) -> Iterator[str]:
    """10,000 units on SQLite and the embedded broker, whose home's disk fills during an alert."""
    with small_disk(folder) as disk:
        (disk / "home").mkdir(mode=0o700)
        (folder / "home").symlink_to(disk / "home")
        with embedded(folder, UNITS) as land:
            yield from during_an_alert(land, "no harm", lambda: None)
            yield from fill(land, disk)
            land.uvaha.run("logbook", "verify")


ALL = kills, full_home
