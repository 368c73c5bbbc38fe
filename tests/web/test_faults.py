"""Faults from a simulated unit's hardware to the log book, with real processes."""

import os
import signal

import pytest

from tests.support import county
from tests.support.processes import Installation
from tests.support.waiting import descendants, wait_until

# Requirement B12, in its order: what is injected, and the fault that must show.
B12 = {
    "mains": "mains",
    "battery": "battery",
    "charger": "charger",
    "fuse": "fuse",
    "microphone": "microphone",
    "amplifier=3": "amplifier",
    "module": "module",
    "standby-amplifier": "standby-amplifier",
    "output": "output",
    "messages": "messages",
    "speaker": "speaker",
    "speaker-short": "speaker-short",
    "strobe": "strobe",
    "processor": "processor",
    "memory": "memory",
    "time": "time",
    "offline": "offline",
}
OTHERS = {"unordered": "unordered", "door": "door", "clock=-360": "clock"}
TROUBLES = B12 | OTHERS


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    """The county, and in its marsh one unit for each trouble, named after it."""
    with Installation(tmp_path_factory.mktemp("faults")) as uvaha:
        rows = [f"{name},50.05,{30.11 + n / 300}\n" for n, name in enumerate(TROUBLES)]
        units = county.write(uvaha.directory, "units.csv", county.UNITS + "".join(rows))
        uvaha.run("regions", "import", county.write(uvaha.directory, "r.csv", county.REGIONS))
        uvaha.run("fleet", "import", units, "--simulated")
        uvaha.simulate()
        uvaha.server = uvaha.serve()
        uvaha.wait_until_online()
        yield uvaha


@pytest.fixture(autouse=True)
def mended(uvaha):
    inject(uvaha, "none", regions=["county"])
    wait_until(lambda: not uvaha.api("GET", "/faults")["count"])
    wait_until(lambda: accept_all(uvaha) == 0 and alarms(uvaha)["lamp"] == "off")


def inject(uvaha, *troubles, **where):
    uvaha.api("POST", "/simulator/troubles", {"troubles": troubles, **where})


def alarms(uvaha):
    return uvaha.api("GET", "/alarms")


def shown(uvaha):
    return {(alarm["unit"] or alarm["region"], alarm["kind"]) for alarm in alarms(uvaha)["items"]}


def accept_all(uvaha):
    ids = [alarm["id"] for alarm in alarms(uvaha)["items"]]
    return uvaha.api("POST", "/alarms/accept", {"ids": ids})["accepted"]


def log_book(uvaha, kind):
    return uvaha.api("GET", f"/logbook?kind={kind}&limit=1000")["items"]


def logged(uvaha, kind):
    return {(e["details"]["unit"], e["details"]["fault"]) for e in log_book(uvaha, kind)}


def test_each_kind_of_fault_is_raised_accepted_cleared_and_logged(uvaha):
    expected = set(TROUBLES.items())
    for trouble in TROUBLES:
        inject(uvaha, trouble, units=[trouble])
    wait_until(lambda: shown(uvaha) == expected)
    assert {(f["unit"], f["kind"]) for f in uvaha.api("GET", "/faults")["items"]} == expected
    listed = uvaha.run("alarm", "list").stdout.splitlines()
    assert "flashing" in listed[0] and "Sounding without an order" in listed[1]
    assert any("Amplifier fault: no. 3" in line for line in listed)

    assert uvaha.json("alarm", "accept", "--all") == {"accepted": len(expected)}
    assert (alarms(uvaha)["lamp"], shown(uvaha)) == ("steady", expected)
    uvaha.run("inject", "none")
    wait_until(lambda: alarms(uvaha)["lamp"] == "off")
    wait_until(lambda: expected <= logged(uvaha, "fault-cleared"))
    assert expected <= logged(uvaha, "fault-raised") & logged(uvaha, "fault-accepted")
    uvaha.run("logbook", "verify")


def test_a_blackout_is_one_alarm_and_the_sirens_sound_on_their_batteries(uvaha):
    uvaha.run("inject", "blackout", "battery-low=60", "--region", "county")
    wait_until(lambda: any(kind == "blackout" for _, kind in shown(uvaha)))
    wait_until(lambda: sum(len(a["holds"]) for a in alarms(uvaha)["items"]) == len(uvaha.units()))
    health = uvaha.json("health", "Mill")
    assert (health["readings"]["mains"], health["readings"]["battery_percent"]) == (False, 60)
    assert health["readings"]["battery_volts"] == pytest.approx(23 + 0.6 * 2.6, abs=0.02)
    assert health["battery"]["hours_left"] == pytest.approx(55 / (70 / 24), abs=0.1)
    assert uvaha.api("GET", "/health/history?unit=Mill")["count"] > 0
    sound(uvaha, "north", {"Mill", "School"})


def test_an_alert_gets_through_a_lossy_link(uvaha):
    inject(uvaha, "loss=100", units=["Quay"])
    inject(uvaha, "loss=20", "door", regions=["north"])
    inject(uvaha, "door", units=["door"])
    wait_until(lambda: ("door", "door") in shown(uvaha))  # so the simulator has read them all
    body = {"regions": ["north", "south"], "mode": "live", "signal": "air-raid"}
    activation = uvaha.api("POST", "/activations", body)
    wait_until(lambda: set(uvaha.horns.sounding()) == {"Mill", "School"})
    inject(uvaha, "none", regions=["county"])
    wait_until(lambda: "Quay" in uvaha.horns.sounding())
    uvaha.api("POST", f"/activations/{activation['id']}/stop")
    wait_until(lambda: not uvaha.horns.sounding())


def test_a_stalled_worker_is_replaced_and_recorded(uvaha):
    [stalled] = [p for p, args in descendants(uvaha.server.pid).items() if args.endswith("worker")]
    os.kill(stalled, signal.SIGSTOP)
    sound(uvaha, "south", {"Quay"})
    assert stalled not in descendants(uvaha.server.pid)
    wait_until(lambda: (None, "restart") in shown(uvaha))
    [entry] = log_book(uvaha, "process-restarted")
    assert entry["details"] == {"process": "worker", "cause": "stalled"}


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["gremlins", "--unit", "Mill"], "no trouble 'gremlins'"),
        (["loss=lots", "--unit", "Mill"], "loss=lots"),
        (["blackout"], "--region or --unit"),
    ],
)
def test_a_bad_injection_is_refused(uvaha, arguments, cause):
    assert cause in uvaha.run("inject", *arguments, expect=2).stderr


def sound(uvaha, region, horns):
    body = {"regions": [region], "mode": "live", "signal": "air-raid"}
    activation = uvaha.api("POST", "/activations", body)
    wait_until(lambda: set(uvaha.horns.sounding()) == horns)
    uvaha.api("POST", f"/activations/{activation['id']}/stop")
    wait_until(lambda: not uvaha.horns.sounding())
