"""The pages, in Chromium against a real server."""

import os
import signal
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Page, expect

import planning
from benchmarks.measure import AREAS, seconds, study
from tests.support import county
from tests.support.browser import chromium, sign_in
from tests.support.processes import Installation
from tests.support.waiting import descendants, wait_until

SCREEN = {"width": 1440, "height": 900}
# From letting go of the mouse, to the new head count, and to the new picture of the gaps.
STOPWATCH = """() => {
  window.marks = {};
  addEventListener("mouseup", () => (marks = { start: performance.now() }), true);
  const when = (selector, name) => new MutationObserver(() => (marks[name] ??= performance.now()))
    .observe(document.querySelector(selector), { childList: true });
  when("#pick", "figures");
  when(".leaflet-layer-pane", "picture");
}"""
FRAMES = """async (source) => {
  const map = await eval(source);
  const gaps = [];
  await new Promise(requestAnimationFrame);
  let last = performance.now(), going = true;
  const frame = () => {
    gaps.push(performance.now() - last);
    last = performance.now();
    if (going) requestAnimationFrame(frame);
  };
  requestAnimationFrame(frame);
  for (let n = 0; n < 12; n++) {
    const way = n % 2 ? -1 : 1;
    n % 4 < 2 ? map.panBy([250 * way, 0], { duration: 0.5 }) : map.setZoom(map.getZoom() + way);
    await new Promise((done) => setTimeout(done, 700));
  }
  going = false;
  await new Promise(requestAnimationFrame);
  return gaps;
}"""
OURS = 'import("/static/console/map.js").then(({ map }) => map)'
PLAIN_MARKERS = """(async () => {
  const { items } = await (await fetch("/api/v1/units?limit=10000")).json();
  const box = document.querySelector("#map");
  const map = L.map(box).fitBounds(items.map(({ lat, lon }) => [lat, lon]));
  const style = { radius: 3, renderer: L.canvas() };
  for (const { lat, lon } of items) L.circleMarker([lat, lon], style).addTo(map);
  await new Promise((done) => setTimeout(done, 3000));
  return map;
})()"""


@contextmanager
def signed_in(uvaha: Installation) -> Iterator[Page]:
    user = uvaha.json("user", "add", "admin", "--role", "admin")
    with chromium() as browser:
        page = browser.new_page(base_url=uvaha.url, viewport=SCREEN)
        page.set_default_timeout(300_000)
        sign_in(page, user)
        yield page


def send_study(page: Page, file: str) -> None:
    folder = AREAS / "san_francisco"
    page.goto("/studies")
    page.get_by_label("Name of the place").fill("San Francisco")
    files = [path for path in folder.iterdir() if path.suffix != ".toml" or path.name == file]
    page.set_input_files("[name=upload]", files)
    page.get_by_role("button", name="Create the study").click()
    page.get_by_role("link", name="Plans").click()


def settled(page: Page) -> None:
    expect(page.locator("#add")).to_be_enabled(timeout=300_000)
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def spread(values: Any, unit: str = "s") -> str:
    return f"median {statistics.median(values):.3g} {unit}, at most {max(values):.3g} {unit}"


def editing(folder: Path) -> Iterator[str]:
    """Dragging 20 of San Francisco's 112 sirens, beside assessing the city afresh."""
    with ExitStack() as stack:
        uvaha = stack.enter_context(Installation(folder))
        uvaha.serve()
        page = stack.enter_context(signed_in(uvaha))
        send_study(page, "existing.toml")
        began = time.perf_counter()
        page.get_by_role("button", name="Open the map").click()
        settled(page)
        yield f"opening it for the first time: {time.perf_counter() - began:.1f} s"
        page.evaluate(STOPWATCH)
        figures_s, picture_s = [], []
        for n in range(0, 100, 5):
            box = page.locator("#map .siren").nth(n).bounding_box()
            assert box
            x, y = box["x"] + 12, box["y"] + 12
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + (15 if x < 900 else -15), y + (10 if y < 450 else -10), steps=3)
            page.mouse.up()
            page.wait_for_function("() => marks.picture", polling=200)
            marks = page.evaluate("marks")
            figures_s.append((marks["figures"] - marks["start"]) / 1000)
            picture_s.append((marks["picture"] - marks["start"]) / 1000)
            settled(page)
            page.keyboard.press("Escape")
    yield f"to the new head count: {spread(figures_s)}"
    yield f"to the new picture: {spread(picture_s)}"
    city = study("san_francisco/existing")
    yield f"assessing afresh, once loaded: {seconds(lambda: planning.assess(city))[0]:.1f} s"


def crowd(folder: Path) -> Iterator[str]:
    """Panning and zooming over 10,000 sirens, beside Leaflet's own canvas markers."""
    spots = np.random.default_rng(1).uniform((46, 24), (52, 38), (10_000, 2))
    units = [f"Siren {n},{lat:.5f},{lon:.5f}" for n, (lat, lon) in enumerate(spots)]
    land = 'code,name,parent,geometry\nall,All,,"POLYGON((23 45,39 45,39 53,23 53,23 45))"'
    with Installation(folder) as uvaha:
        uvaha.run("regions", "import", county.write(folder, "regions.csv", land))
        uvaha.run(
            "fleet", "import", county.write(folder, "u.csv", "\n".join(["name,lat,lon", *units]))
        )
        uvaha.serve()
        with signed_in(uvaha) as page:
            page.locator("canvas.crowd").wait_for()
            page.wait_for_timeout(3000)
            gaps = {"the console": page.evaluate(FRAMES, OURS)}
            page.route("**/console.js", lambda route: route.abort())
            page.reload()
            gaps["markers"] = page.evaluate(FRAMES, PLAIN_MARKERS)
    for name, gaps_ms in gaps.items():
        rate = 1000 * len(gaps_ms) / sum(gaps_ms)
        yield f"{name}: {rate:.0f} frames a second; between frames {spread(gaps_ms, 'ms')}"


def priority(folder: Path) -> Iterator[str]:
    """From a request to the last of 100 horns, with and without San Francisco being optimised."""
    rows = [f"S{n},{50.11 + n // 10 * 0.008:.3f},{30.01 + n % 10 * 0.008:.3f}" for n in range(100)]
    with Installation(folder) as uvaha:
        uvaha.run("regions", "import", county.write(folder, "regions.csv", county.REGIONS))
        units = county.write(folder, "units.csv", "\n".join(["name,lat,lon", *rows]))
        uvaha.run("fleet", "import", units, "--simulated")
        uvaha.serve()
        uvaha.simulate()
        uvaha.wait_until_online()
        with signed_in(uvaha) as page:
            send_study(page, "study.toml")
            yield f"no job: {spread([_alert_s(uvaha) for _ in range(15)])}"
            page.get_by_role("button", name="Optimise").click()
            expect(page.locator(".job")).to_contain_text("Footprints", timeout=120_000)
            yield f"during the job: {spread([_alert_s(uvaha) for _ in range(15)])}"
            expect(page.locator(".job")).to_be_visible(timeout=1)


def _alert_s(uvaha: Installation) -> float:
    time.sleep(0.7)
    began, wish = time.time(), {"regions": ["north"], "signal": "air-raid", "mode": "live"}
    activation = uvaha.api("POST", "/activations", wish)
    wait_until(lambda: len(uvaha.horns.sounding()) == 100)
    last = max(event["at"] for event in uvaha.horns.events())
    uvaha.api("POST", f"/activations/{activation['id']}/stop")
    wait_until(lambda: not uvaha.horns.sounding())
    return float(last - began)


def loss(folder: Path) -> Iterator[str]:
    """Until the console says that it has lost a frozen server, and that it has it back."""
    lost_s, back_s = [], []
    with Installation(folder) as uvaha:
        children = descendants(uvaha.serve().pid)
        site = next(pid for pid, command in children.items() if "child site" in command)
        with signed_in(uvaha) as page:
            for n in range(8):
                page.wait_for_timeout(2000 + 130 * n)
                for sign, hidden, times in (
                    (signal.SIGSTOP, "!", lost_s),
                    (signal.SIGCONT, "", back_s),
                ):
                    os.kill(site, sign)
                    began = time.perf_counter()
                    page.wait_for_function(
                        f"() => {hidden}document.querySelector('#banner').hidden"
                    )
                    times.append(time.perf_counter() - began)
    yield f"lost: {spread(lost_s)}"
    yield f"back: {spread(back_s)}"


ALL = editing, crowd, priority, loss
