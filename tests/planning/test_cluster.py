import os
import subprocess
import sys

import numpy as np
import pytest
import shapely

import planning
from planning.cluster import cluster
from tests.support.studies import MODEL
from tests.support.waiting import free_ports, is_listening, wait_until


@pytest.fixture
def dask(tmp_path):
    """A scheduler and two workers on loopback, each a process: the address and the workers."""
    port, status_port = free_ports(2)
    address, processes = f"tcp://127.0.0.1:{port}", []

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *map(str, arguments),
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", port, "--dashboard-address", f"127.0.0.1:{status_port}")
        wait_until(lambda: is_listening(port))
        for _ in range(2):
            start(
                "worker",
                address,
                "--no-nanny",
                "--nthreads",
                1,
                "--dashboard-address",
                "127.0.0.1:0",
            )
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_plan_though_a_worker_is_killed_midway(town, dask, uvaha):
    address, workers = dask
    random = np.random.default_rng(0)
    houses = shapely.buffer(shapely.points(random.uniform(-3000, 3000, (400, 2)) * [1, 0.2]), 12)
    path = town.write(
        range_m=700,
        terrain=town.raster("t.tif", lambda x, y: 30 * np.sin(x / 300) * np.cos(y / 400), 3100),
        buildings=town.vector("b.gpkg", houses),
        sirens=town.vector("s.gpkg", [(2000, 0)]),
        model=[{**MODEL, "below_db": 9}],
        goal={"coverage": 0.8},
    )
    local = planning.plan(planning.load_study(path))

    def kill_midway(step, done, total):
        if step == "Footprints" and done == total // 3:
            workers[0].kill()

    with cluster(address) as executor:
        executor._client.wait_for_workers(2)
        remote = planning.plan(planning.load_study(path), executor=executor, progress=kill_midway)
    assert workers[0].wait(10) and workers[1].poll() is None
    assert remote.sirens == local.sirens and len(local.sirens) > 3
    assert np.array_equal(remote.coverage.level_db, local.coverage.level_db, equal_nan=True)

    summary = uvaha.json("plan", path, "--out", "plan", "--scheduler", address)
    assert summary["people_covered"] == round(local.people_covered, 1)


def test_an_address_that_is_none_is_refused(uvaha, town):
    study = town.write(area=town.square(100))
    result = uvaha.run(
        "plan", study, "--out", "plan", "--scheduler", "pigeon://127.0.0.1:1", expect=2
    )
    assert "no Dask scheduler" in result.stderr
