"""LoRa: how soon sirens start, and how our path loss compares with Longley-Rice."""

import math
import random
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measure import study
from tests.support import county
from tests.support.longley_rice import compare
from tests.support.processes import Installation
from tests.support.waiting import free_ports, wait_until
from web.home import open_home

AREAS = "san_francisco/study", "north_bayreuth/study", "monaco_riviera/study"
PATHS, SIRENS, REAL_ALERTS, HOURLY_ALERTS = 1000, 100, 6, 12
EUI = "aa555a0000000001"


def longley_rice(folder: Path) -> Iterator[str]:
    """Our loss less that of itmlogic, over bare terrain. A positive figure is on the safe side."""
    for name in AREAS:
        land = study(name).landscape
        ours, theirs = compare(land.elevation_m, land.grid.cell_m, PATHS).T
        most_db = 16 + 3 + 129.5 - 15  # the default link, with its margin
        usable = (np.minimum(ours, theirs) < most_db + 15).nonzero()
        apart = (ours - theirs)[usable]
        agree = np.mean((ours <= most_db) == (theirs <= most_db))
        rash = np.mean((ours <= most_db) & (theirs > most_db + 15))
        yield (
            f"{name}: {len(apart)} usable paths, mean {apart.mean():+.1f} dB, spread "
            f"{apart.std():.1f} dB; same verdict {agree:.1%}; "
            f"ours reaches where theirs has no link at all {rash:.1%}"
        )


def lora(folder: Path) -> Iterator[str]:
    """100 sirens behind one UDP gateway at SF9 and 100 on MQTT, with real processes and time."""
    rows = [f"L{n},{50.11 + n / 5000},30.05,{EUI}" for n in range(SIRENS)]
    rows += [f"M{n},{50.01 + n / 5000},30.05," for n in range(SIRENS)]
    with Installation(folder) as uvaha:
        uvaha.run("regions", "import", county.write(folder, "regions.csv", county.REGIONS))
        fleet = county.write(folder, "units.csv", "\n".join(["name,lat,lon,gateway", *rows]))
        uvaha.run("fleet", "import", fleet, "--simulated")
        uvaha.serve("--lora-port", free_ports(1)[0])
        began = time.monotonic()
        uvaha.simulate()
        wait_until(lambda: time.sleep(1) or all(u["online"] for u in uvaha.units().values()), 600)
        yield f"all ready {time.monotonic() - began:.0f} s after starting together"
        for label, region, loss in (
            ("MQTT", "south", 0),
            ("LoRa", "north", 0),
            ("LoRa", "north", 20),
        ):
            uvaha.run("inject", f"loss={loss}", "--region", region)
            trials = [_alert(uvaha, region) for _ in range(REAL_ALERTS if loss else 1)]
            yield f"{label}, {loss} % lost: {_figures(trials)}"


def lora_hour(folder: Path) -> Iterator[str]:
    """The same gateway through an hour of alerts and stops with 20 % lost, on a turned clock."""
    open_home(folder / "home")
    from control.dispatch.activations import activate, stop
    from control.fleet.keys import load_keys
    from tests.support.airfield import Airfield, most_in_an_hour, sirens

    field, trials, chance = Airfield(load_keys(), folder, sirens(SIRENS)), [], random.Random(1)
    with mock.patch("django.utils.timezone.now", lambda: field.now):
        field.join(600)
        field.lose(0.2)
        for _ in range(HOURLY_ALERTS):
            field.run(chance.uniform(0, 30), 0.5)  # at any moment of the heartbeats' cycle
            field.started_at.clear()
            began, (alert, _) = field.t, activate(["north"], "air-raid", "live", 180, actor="test")
            while field.counts(alert) != {"sounded": SIRENS} and field.t < began + 179:
                field.run(0.2, 0.1)
            confirmed_s = field.t - began if field.t < began + 179 else math.inf
            trials.append(([at - began for at in field.started_at.values()], confirmed_s))
            stop(alert.pk, actor="test")
            field.run(60, 0.5)
            field.run(began + 3600 / HOURLY_ALERTS - 15 - field.t, 5)
    yield f"{HOURLY_ALERTS} alerts: {_figures(trials)}"
    spent_s = most_in_an_hour([(burst.start, burst.end) for _, burst in field.masts.log])
    yield f"the gateway's fullest hour: {spent_s:.0f} of 360 s"
    radio, spans = field.masts.radios[EUI].settings, {}
    for name, at, frame, mhz in field.uplinks:
        spans.setdefault((name, mhz < 868), []).append((at, at + radio.up_s(len(frame))))
    spent_s = max(map(most_in_an_hour, spans.values()))
    yield f"a unit's fullest hour in one sub-band: {spent_s:.0f} of 36 s"


def _alert(uvaha: Installation, region: str) -> tuple[list[float], float]:
    request = {"regions": [region], "signal": "air-raid", "mode": "live", "seconds": 180}
    began = time.time()
    alert = uvaha.api("POST", "/activations", request)
    wait_until(lambda: time.sleep(0.2) or uvaha.counts(alert)["sounded"] == SIRENS, 170)
    confirmed_s = time.time() - began
    starts = [e["at"] - began for e in uvaha.horns.events() if e["at"] > began]
    uvaha.api("POST", f"/activations/{alert['id']}/stop")
    wait_until(lambda: not uvaha.horns.sounding())
    time.sleep(5)  # the next comes at the worst moment, while units answer this stop
    return starts, confirmed_s


def _figures(trials: list[tuple[list[float], float]]) -> str:
    starts = np.concatenate([each for each, _ in trials])
    confirmed = [s for _, s in trials if s < math.inf]
    return (
        f"{np.mean(starts <= 3):.1%} of {len(starts):,} start within 3 s, 99 % by "
        f"{np.quantile(starts, 0.99):.2f} s, all by {starts.max():.2f} s; "
        f"{len(confirmed)} of {len(trials)} alerts confirmed by all, after "
        f"{statistics.median(confirmed):.1f} s (median), {max(confirmed):.1f} s at most"
    )


ALL = longley_rice, lora, lora_hour
