"""From a console's microphone, and from a detector, to a real unit's sound card."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from tests.support import county
from tests.support.browser import choose, chromium, sign_in
from tests.support.field import stand_ins
from tests.support.processes import Installation
from tests.support.sound import saved, sine
from tests.support.waiting import wait_until

FLEETS = 1, 100, 1000
KEYINGS, HOLD_S = 5, 6
BURST_S, PERIOD_S = 0.25, 2
# When the page's own level meter first shows each burst.
WATCH = """async () => {
  const { microphone } = await import("/static/console/microphone.js");
  let loud = false;
  window.bursts = [];
  setInterval(() => {
    if (!loud && microphone.peak > 0.1) bursts.push(Date.now() / 1000);
    loud = microphone.peak > (loud ? 0.03 : 0.1);
  }, 4);
}"""


@contextmanager
def onsets(path: Path, louder_than: int) -> Iterator[list[float]]:
    """When the card draws sound, after half a second without."""
    found: list[float] = []
    done = threading.Event()

    def follow() -> None:
        loud_at = 0.0
        with path.open("rb") as file:
            file.seek(0, 2)
            while not done.wait(0.004):
                if np.abs(np.frombuffer(file.read(), np.int16)).max(initial=0) > louder_than:
                    found.extend([time.time()] * (time.time() - loud_at > 0.5))
                    loud_at = time.time()

    path.touch()
    threading.Thread(target=follow).start()
    try:
        yield found
    finally:
        done.set()


def spread(seconds: list[float]) -> str:
    return f"median {np.median(seconds):.2f} s, most {max(seconds):.2f} s, of {len(seconds)}"


def until_heard(card: Path, start: Callable[[], object], end: Callable[[], object]) -> list[float]:
    taken_s = []
    for _ in range(KEYINGS):
        with onsets(card, 0) as heard:
            began = time.time()
            start()
            taken_s.append(wait_until(lambda: heard)[0] - began)
        end()
        time.sleep(2)
    return taken_s


def speak(page: Any, card: Path) -> Iterator[str]:
    choose(page, "Plant", "Microphone")
    page.evaluate(WATCH)
    page.locator("#speak").hover()
    time.sleep(3)
    yield f"key to first sound: {spread(until_heard(card, page.mouse.down, page.mouse.up))}"
    delays_s, said = [], 0
    for _ in range(KEYINGS):
        with onsets(card, 3000) as heard:
            page.mouse.down()
            began = time.time()
            time.sleep(HOLD_S)
            page.mouse.up()
            time.sleep(2)
        bursts = [at for at in page.evaluate("bursts") if 0.1 < at - began < HOLD_S - BURST_S]
        said += len(bursts)
        delays_s += [at - burst for burst in bursts for at in heard if 0 < at - burst < PERIOD_S]
    yield f"a word to the card: {spread(delays_s)}; {said} were said"


def run(folder: Path, units: int) -> Iterator[str]:
    tone, period = folder / "bursts.wav", 0.004 * sine(PERIOD_S, 300, 48_000)
    period[: round(BURST_S * 48_000)] = sine(BURST_S, 1000, 48_000)
    tone.write_bytes(saved(period, 48_000))
    fakes = "--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={tone}"
    header = "name,lat,lon,site_zone\n"
    others = "".join(f"u{n},50.0{n:04},30.05,store\n" for n in range(units - 1))
    with Installation(folder) as uvaha, chromium(*fakes) as browser:
        uvaha.run("regions", "import", county.write(folder, "regions.csv", county.PLANT_REGIONS))
        if others:
            uvaha.run(
                "fleet", "import", county.write(folder, "a.csv", header + others), "--simulated"
            )
        # Imported last, it is the last that each packet is sent to.
        uvaha.run(
            "fleet", "import", county.write(folder, "b.csv", f"{header}Hall,50.05,30.06,hall")
        )
        uvaha.run("site", "set", "plant")
        smoke = uvaha.json(
            "feed", "set", "smoke", *["--kind=sensor", "--role=detector", "--region=hall"]
        )
        uvaha.serve()
        uvaha.simulate()
        uvaha.start(
            "run", uvaha.unit_file("Hall"), program="uvaha-unit", **stand_ins(folder, "card")
        )
        uvaha.wait_until_online()
        page = browser.new_page(permissions=["microphone"])
        sign_in(page, uvaha.dispatcher, uvaha.url)
        time.sleep(15)  # for the messages to be fetched
        yield from speak(page, folder / "samples.16000")
        yield from signals(uvaha, smoke, folder / "samples")


def signals(uvaha: Installation, smoke: dict[str, str], card: Path) -> Iterator[str]:
    def push(state: bytes) -> None:
        detector.post(uvaha.url + smoke["push_path"], content=state).raise_for_status()

    def reset() -> None:
        push(b"0")
        uvaha.api("POST", "/sites/plant/actions", {"action": "reset"})

    with httpx.Client(headers={"Authorization": f"Bearer {smoke['push_token']}"}) as detector:
        yield f"a detector to its chime: {spread(until_heard(card, lambda: push(b'1'), reset))}"
    order = {"regions": ["plant"], "mode": "live", "signal": "air-raid", "seconds": 2}
    taken_s = until_heard(
        card, lambda: uvaha.api("POST", "/activations", order), lambda: time.sleep(2)
    )
    yield f"baseline, a request to its signal: {spread(taken_s)}"


def microphone(folder: Path) -> Iterator[str]:
    """Chromium's fake microphone to a unit's null sound card, beside simulated units."""
    for units in FLEETS:
        (folder / str(units)).mkdir()
        yield from (f"{units:,} units, {line}" for line in run(folder / str(units), units))


ALL = [microphone]
