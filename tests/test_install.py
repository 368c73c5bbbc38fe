"""The product as users get it: installed outside the checkout, in an environment of its own."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from uv import find_uv_bin

from tests.support.modbus import Module
from tests.support.waiting import wait_until

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGES = "gis_data", "planning", "control", "web"


def uv(*arguments):
    command = [find_uv_bin(), "--quiet", *map(str, arguments)]
    subprocess.run(command, cwd=CHECKOUT, check=True, stdout=subprocess.DEVNULL)


def locked(folder):
    """Options that hold to the locked versions, which keep a test repeatable."""
    uv("export", "--frozen", "--no-emit-project", "--no-hashes", "-o", folder / "locked.txt")
    return "-c", folder / "locked.txt"


def install(requirement, folder):
    """Returns the folder of its programs."""
    uv("venv", "--python", sys.executable, folder / "env")
    options = "--no-compile", "--python", folder / "env", *locked(folder)
    uv("pip", "install", *options, requirement)
    return folder / "env" / ("Scripts" if os.name == "nt" else "bin")


def wheel(folder, project="."):
    uv("build", "--wheel", "--out-dir", folder / "dist", project)
    return next((folder / "dist").glob("*.whl"))


def share_kernels(folder):
    """They take a minute to compile. Numba knows its cache by the source's date and size."""
    [site] = (folder / "env").glob("[Ll]ib/**/site-packages")
    for cached in CHECKOUT.glob("planning/**/__pycache__/*.nb[ci]"):
        source = cached.parents[1] / f"{cached.name.partition('.')[0]}.py"
        copy = site / source.relative_to(CHECKOUT)
        if source.exists() and copy.read_bytes() == source.read_bytes():
            copy.unlink()  # it may be a link into uv's cache
            shutil.copy2(source, copy)
            (copy.parent / "__pycache__").mkdir(exist_ok=True)
            shutil.copy(cached, copy.parent / "__pycache__")


def test_a_copy_from_a_git_url_has_every_file_and_runs(uvaha, tmp_path):
    if not shutil.which("git") or not (CHECKOUT / ".git").exists():
        pytest.skip("needs git, and the project as a git clone")
    scripts = install(f"git+{CHECKOUT.as_uri()}", tmp_path)
    listing = "git", "ls-tree", "-rz", "--name-only", "HEAD", *PACKAGES
    committed = subprocess.check_output(listing, cwd=CHECKOUT, text=True).split("\0")[:-1]
    [site] = (tmp_path / "env").glob("[Ll]ib/**/site-packages")
    assert committed and [name for name in committed if not (site / name).is_file()] == []
    assert "lamp is off" in uvaha.run("alarm", "list", program=scripts / "uvaha").stdout


def test_an_installed_copy_plans_and_runs_the_demo(uvaha, tmp_path, page):
    scripts = install(wheel(tmp_path), tmp_path)
    share_kernels(tmp_path)
    ports = "--port", uvaha.port, "--mqtt-port", uvaha.mqtt_port
    printed = tmp_path / "demo.txt"
    with printed.open("w") as file:
        demo = uvaha.start("demo", "--no-browser", *ports, program=scripts / "uvaha", stdout=file)
    wait_until(lambda: demo.poll() is not None or "API token" in printed.read_text(), timeout_s=300)
    assert {"map.html", "report.pdf"} <= {path.name for path in uvaha.home.rglob("results/*")}
    page.goto(uvaha.url)
    for field, label in (("username", "Name"), ("password", "Password")):
        page.fill(f"[name={field}]", re.search(rf"{label} +(\S+)", printed.read_text())[1])
    page.keyboard.press("Enter")
    page.get_by_text("South Heights").first.wait_for()
    uvaha.wait_until_online()
    activation = uvaha.json("activate", "--region", "town", "--signal", "test", "--mode", "test")
    wait_until(lambda: uvaha.counts(activation)["sounded"] == len(uvaha.units()) > 5)


@pytest.mark.parametrize("python", ["3.11", "3.13"], ids=["bookworm", "trixie"])
def test_the_field_agent_needs_no_compiler_on_64_bit_raspberry_pi_os(python, tmp_path):
    target = "--python-platform", "aarch64-manylinux_2_36", "--python-version", python
    options = "--only-binary", ":all:", "--all-extras", *locked(tmp_path), "-o", tmp_path / "pi.txt"
    uv("pip", "compile", "packaging/unit/pyproject.toml", *target, *options)
    assert "miniaudio==" in (tmp_path / "pi.txt").read_text()


def test_the_field_agent_installs_alone(uvaha, field, tmp_path):
    scripts = install(wheel(tmp_path, "packaging/unit"), tmp_path)
    installed = {path.name for path in (tmp_path / "env").glob("**/site-packages/*")}
    assert "control" in installed and not installed & {"django", "geopandas", "numba", "web"}

    (tmp_path / "fleet.csv").write_text("name,lat,lon\nMill,50.45,30.52\n")
    uvaha.run("fleet", "import", "fleet.csv")
    uvaha.serve()
    (tmp_path / "unit.toml").write_text(uvaha.run("fleet", "config", "Mill").stdout, "utf-8")
    uvaha.start("run", "unit.toml", "--output", "log", program=scripts / "uvaha-unit")
    uvaha.wait_until_online("Mill")

    # Libraries for hardware load only when it is wired, so a missing one would not show above.
    assert (tmp_path / "env/share/uvaha-unit/uvaha-unit.service").exists()
    with closing(Module(serial=True)) as module:
        motor = {"relay": module.relay(0), "enable": {"pin": 17}}
        field.wire(motor=motor, speaker={})
        field.program = scripts / "uvaha-unit"
        field.environment |= {"PYTHONPATH": "", "GPIOZERO_PIN_FACTORY": "mock"}
        field.start()
        field.desk.order()
        module.coil(0).wait(on=True)
        field.unit.kill()
        module.coil(0).wait(on=False)
