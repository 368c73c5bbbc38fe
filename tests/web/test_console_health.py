"""Faults and people in the console: a real browser, servers and simulated units."""

import geopandas as gpd
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import choose, sign_in
from tests.support.processes import Installation
from tests.support.waiting import wait_until

# Keeps what the page plays, so that the test can measure it.
LISTEN = """
window.playing = new Set();
const { start, stop } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () { playing.add(this); start.call(this); };
AudioBufferSourceNode.prototype.stop = function () { playing.delete(this); stop.call(this); };
"""
SOUNDS = """[...playing].filter((s) => s.loop && s.context.state == "running").map((s) => (
  [s.buffer.sampleRate, Array.from(s.buffer.getChannelData(0))]
))"""


@pytest.fixture(scope="module")
def uvaha(valley, tmp_path_factory):
    """A fleet that comes from a list, and gets its audiences from a study with no sirens."""
    with Installation(tmp_path_factory.mktemp("health")) as uvaha:
        sirens = gpd.read_file(valley.plan / "sirens.geojson")
        sirens[["name", "geometry"]].to_file(uvaha.directory / "fleet.gpkg")
        uvaha.run("regions", "import", valley.regions)
        uvaha.run("fleet", "import", "fleet.gpkg", "--simulated")
        assert "unknown" in uvaha.run("people", "show").stdout
        uvaha.run("fleet", "assess", valley.town.write(**valley.keys))
        uvaha.serve()
        uvaha.simulate()
        uvaha.wait_until_online()
        yield uvaha


@pytest.fixture
def console(uvaha, page):
    page.add_init_script(LISTEN)
    sign_in(page, uvaha.dispatcher, uvaha.url)
    return page


def count(people):
    return f"{round(people):,}"


def test_a_neighbour_is_added_and_the_people_warned_are_shown(valley, uvaha, console):
    choose(console, "West bank", "Live", "Air raid")
    west = {"Barn", "Ford", "Twin"}
    expect(console.locator("#audience")).to_contain_text(count(valley.people(west)["west"]))
    console.get_by_text("also depend on sirens next door").click()
    console.get_by_role("button", name="Add Edge").click()
    console.get_by_role("button", name="Sound AIR RAID on 4 sirens").click()
    wait_until(lambda: uvaha.horns.sounding().keys() == west | {"Edge"})
    warned = count(valley.people(west | {"Edge"})["valley"])
    expect(console.locator(".warned")).to_contain_text(f"People warned: {warned} of {warned}")
    console.get_by_role("button", name="Stop").click()
    wait_until(lambda: not uvaha.horns.sounding())


def test_a_fault_latches_the_lamp_and_sounder_and_shows_as_people(valley, uvaha, console):
    lamp = console.locator("#lamp")
    expect(lamp).to_have_text("No fault")
    console.get_by_text("Simulate a trouble").click()
    console.get_by_role("combobox", name="Trouble").select_option("fuse")
    console.get_by_role("combobox", name="Where").select_option(label="Kiln")
    console.get_by_role("button", name="Inject").click()
    expect(lamp).to_have_class("flashing")
    [(rate_hz, samples)] = wait_until(lambda: console.evaluate(SOUNDS))
    loud = np.flatnonzero(np.abs(samples) > 0.1)
    assert (loud[-1] - loud[0]) / rate_hz >= 0.5 and len(samples) / rate_hz <= 5

    whole, left = valley.without()["valley"], valley.without("Kiln")["valley"]
    expect(console.locator("#people")).to_contain_text(f"{count(left)} of")
    expect(console.locator("#repairs")).to_have_text(f"Kiln{count(whole - left)}")
    assert uvaha.json("people", "repairs")[0]["people"] == round(whole - left)

    console.get_by_role("button", name="Accept all").click()
    expect(lamp).to_have_class("steady")
    assert console.evaluate(SOUNDS) == []
    uvaha.run("inject", "blackout", "--region", "west")
    expect(console.locator("#faults li", has_text="West bank")).to_contain_text("Blackout")
    wait_until(lambda: console.evaluate(SOUNDS))
    last = count(valley.people({"Edge", "Lock"})["valley"])
    expect(console.locator("#outlook tr").last).to_have_text(f"In 48 h2{last}")
    assert last in uvaha.run("people", "blackout").stdout

    uvaha.run("inject", "none")
    expect(console.locator("#faults")).to_contain_text("Mended, not yet accepted")
    expect(lamp).to_have_class("flashing")
    console.get_by_role("button", name="Accept all").click()
    expect(lamp).to_have_text("No fault")
    assert uvaha.horns.sounding() == {}
