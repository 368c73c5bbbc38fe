"""A country's sirens: how fast they start, what they cost at rest, and how fast they come back."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from playwright.sync_api import expect

from benchmarks.country import ONLINE, Country, Timing, embedded, production
from benchmarks.pages import send_study, signed_in
from tests.support.brokers import Cluster, Mosquitto
from tests.support.waiting import wait_until

ROUNDS = 3
SOAK_S = int(os.environ.get("SOAK_S", 600))
DARK = "SELECT COUNT(*) FROM health_unithealth WHERE NOT mains"
JOBS = "SELECT COUNT(*) FROM planner_job WHERE state IN ('running', 'queued')"
HEARD_SINCE = "SELECT COUNT(*) FROM health_unithealth WHERE stamp_ms > ?"


def spread(timings: list[Timing]) -> str:
    p50, p99, most = np.percentile([s for t in timings for s in t.starts_s], [50, 99, 100])
    lasts = ", ".join(f"{max(t.starts_s):.2f}" for t in timings)
    return f"p50 {p50:.2f} s, p99 {p99:.2f} s, most {most:.2f} s (each round's last: {lasts})"


def compare(land: Country, label: str, before: Callable[[], None] = lambda: None) -> Iterator[str]:
    """Ours and the baseline take turns. `before` comes just ahead of each."""
    ours, plain = [], []
    for _ in range(ROUNDS):
        land.rest()
        before()
        ours.append(land.alert())
        with land.baseline() as sound:
            land.rest()
            before()
            plain.append(sound())
    ratio = max(max(t.starts_s) for t in ours) / max(max(t.starts_s) for t in plain)
    yield f"{label}: {spread(ours)}"
    yield f"  baseline: {spread(plain)}; ratio of the slowest {ratio:.2f}"
    yield f"  all confirmations stored: {', '.join(f'{t.stored_s:.2f}' for t in ours)} s"


def put_in(land: Country, condition: str) -> None:
    """For every unit. An empty one mends them."""
    tables = "".join(f'"Siren {n}".{condition}\n' for n in range(land.units) if condition)
    draft = land.uvaha.home / "simulator" / "draft"
    draft.write_text(f"format_version = 1\n[units]\n{tables}")
    draft.replace(draft.with_name("conditions.toml"))


def flip_mains(land: Country) -> None:
    """Every unit loses or regains its mains, and says so. It returns as the first is stored."""
    dark = land.count(DARK)
    put_in(land, "" if dark else "mains = false")
    while land.count(DARK) == dark:
        time.sleep(0.01)


@contextmanager
def planning_and_watching(land: Country) -> Iterator[None]:
    """San Francisco is being optimised, and a console's stream is open."""
    uvaha = land.uvaha
    with signed_in(uvaha) as page:
        send_study(page, "study.toml")
        page.get_by_role("button", name="Optimise").click()
        expect(page.locator(".job")).to_be_visible(timeout=120_000)
        plans = page.url
        cookies = {each["name"]: each["value"] for each in page.context.cookies()}
    done = threading.Event()

    def watch() -> None:
        with httpx.Client(cookies=cookies, trust_env=False, timeout=60) as client:
            while not done.is_set():
                with client.stream("GET", f"{uvaha.url}/events") as stream:
                    next(
                        (True for _ in stream.raise_for_status().iter_raw() if done.is_set()), None
                    )

    def keep_planning() -> None:
        form = {"do": "optimise", "csrfmiddlewaretoken": cookies["csrftoken"]}
        while not done.wait(1):
            if land.count(JOBS) < 2:  # so that the next is always waiting
                httpx.post(plans, data=form, cookies=cookies, trust_env=False, timeout=60)

    threads = [threading.Thread(target=work) for work in (watch, keep_planning)]
    for thread in threads:
        thread.start()
    try:
        wait_until(lambda: uvaha.sql("SELECT 1 FROM planner_job WHERE state = 'running'"))
        yield
        assert land.count(JOBS) and not uvaha.sql(
            "SELECT 1 FROM planner_job WHERE state = 'failed'"
        )
    finally:
        done.set()
        for thread in threads:
            thread.join()
        uvaha.sql("UPDATE planner_job SET state = 'killed'")


def alerts(land: Country) -> Iterator[str]:
    yield from compare(land, "quiet")
    with planning_and_watching(land):
        yield from compare(land, "with a blackout's burst and a job", lambda: flip_mains(land))


def reconnection(land: Country) -> Iterator[str]:
    """A unit is back once a status with signed time is stored."""

    def all_back(action: Callable[[], None]) -> str:
        began = time.time()
        action()
        wait_until(lambda: land.count(HEARD_SINCE, int(began * 1000) + 500) == land.units, 180)
        return f"{time.time() - began:.1f} s"

    land.rest()
    land.kill_brokers()
    yield f"all back after every broker was killed: {all_back(land.start_brokers)}"
    put_in(land, "online = false")
    # Here they share one address, whose ports stay taken for a minute after they are closed.
    time.sleep(70)
    assert not land.count(ONLINE)
    yield f"all back after every unit's link was cut: {all_back(lambda: put_in(land, ''))}"


def usage(land: Country) -> dict[str, tuple[float, float]]:
    """Processor seconds and megabytes of each part of the server."""
    parts: dict[str, tuple[float, float]] = {}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            words = process.cmdline()
            if process.pid == land.simulator.pid or not words:
                continue
            role = words[4] if "web.serve.child" in words else process.name()
            cpu_s, mb = parts.get(role, (0, 0))
            used_s = sum(process.cpu_times()[: 4 if role == "postgres" else 2])
            parts[role] = cpu_s + used_s, mb + process.memory_full_info().pss / 1e6
    return parts


def at_rest(land: Country, seconds: int) -> Iterator[str]:
    land.rest()
    time.sleep(30)
    samples = [usage(land)]
    for _ in range(5):
        time.sleep(seconds / 5)
        samples.append(usage(land))
    shares = {
        role: (cpu_s - samples[0][role][0]) / seconds
        for role, (cpu_s, _) in samples[-1].items()
        if role in samples[0]
    }
    parts = ", ".join(f"{role} {share:.1%}" for role, share in shares.items())
    yield f"heartbeats for {seconds} s: {sum(shares.values()):.1%} of a core ({parts})"
    for role in shares:
        yield f"  {role}, MB: {' '.join(f'{each[role][1]:.0f}' for each in samples)}"


def town(folder: Path) -> Iterator[str]:
    """1,000 units on SQLite and the embedded broker, beside ready-signed frames."""
    with embedded(folder, 1000) as land:
        yield from alerts(land)


def country_embedded(folder: Path) -> Iterator[str]:
    """10,000 units on SQLite and the embedded broker, beside ready-signed frames."""
    with embedded(folder, 10_000) as land:
        yield from alerts(land)
        yield from reconnection(land)


def country_cluster(folder: Path) -> Iterator[str]:
    """10,000 units on PostgreSQL and three NATS nodes, beside ready-signed frames."""
    with production(folder, 10_000, Cluster) as land:
        yield from alerts(land)
        yield from reconnection(land)


def country_mosquitto(folder: Path) -> Iterator[str]:
    """10,000 units on PostgreSQL and Mosquitto, beside ready-signed frames."""
    with production(folder, 10_000, Mosquitto) as land:
        yield from alerts(land)
        yield from reconnection(land)


def soak(folder: Path) -> Iterator[str]:
    """10,000 units' heartbeats on PostgreSQL and three NATS nodes, beside the same with none."""
    with production(folder, 10_000, Cluster) as land:
        yield from at_rest(land, SOAK_S)
        land.simulator.terminate()
        yield "with no unit connected:"
        yield next(at_rest(land, 30))


ALL = town, country_embedded, country_cluster, country_mosquitto, soak
