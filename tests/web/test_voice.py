"""The voice alarm from end to end: a browser, the servers, a broker, and a unit's sound card."""

import re

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import county, hall
from tests.support.browser import audit, choose, chromium, sign_in, watched_page
from tests.support.field import stand_ins
from tests.support.sound import Recording, saved, sine
from tests.support.waiting import wait_until

TONE_HZ = 1234


@pytest.fixture
def console(uvaha, tmp_path):
    """Its microphone hears a tone."""
    tone = tmp_path / "tone.wav"
    tone.write_bytes(saved(sine(1, TONE_HZ, 48_000), 48_000))
    fakes = "--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={tone}"
    with chromium(*fakes) as browser, watched_page(browser, permissions=["microphone"]) as page:
        yield page


def test_a_dispatcher_speaks_plays_and_handles_a_detector(uvaha, console, tmp_path):
    def card(rate_hz):
        path = tmp_path / ("samples" if rate_hz == 22_050 else f"samples.{rate_hz}")
        return np.fromfile(path, np.int16) / 32768 if path.exists() else np.zeros(0)

    def states():
        return [
            (each["signal"], each["state"]) for each in uvaha.api("GET", "/activations")["items"]
        ]

    uvaha.run("regions", "import", county.write(tmp_path, "regions.csv", county.PLANT_REGIONS))
    uvaha.run("fleet", "import", county.write(tmp_path, "units.csv", county.PLANT_UNITS))
    uvaha.run("site", "set", "plant", "--link", "hall=office", "--confirm-s", 120)
    role = "--kind", "sensor", "--role", "detector", "--region", "hall"
    smoke = uvaha.json("feed", "set", "smoke", *role)
    (tmp_path / "marked.wav").write_bytes(
        saved(hall.marked(hall.murmur(2.5, 0.003), "exit B"), 48_000)
    )
    uvaha.run("player", "add", "marked", "marked.wav")
    uvaha.serve()
    uvaha.start("run", uvaha.unit_file("Hall"), program="uvaha-unit", **stand_ins(tmp_path, "card"))
    sign_in(console, uvaha.dispatcher, uvaha.url)
    uvaha.wait_until_online("Hall")

    choose(console, "Plant", "Player")
    console.get_by_label("Recording").select_option("marked")
    console.get_by_role("button", name="Play “marked” once in Plant").click()
    wait_until(lambda: states() in ([("player", "stopped")], [("player", "ended")]))
    assert hall.decoded(card(48_000), 48_000) == ["exit B"]

    push = {"content": b"1", "headers": {"Authorization": f"Bearer {smoke['push_token']}"}}
    assert httpx.post(uvaha.url + smoke["push_path"], **push, trust_env=False).is_success
    zones = console.locator("#sites li")
    counting = re.compile(r"Detector announcement.*evacuates in [12]:\d\d")
    expect(zones).to_have_text([counting, counting, re.compile("StoreQuiet")])
    expect(console.locator("#lamp")).to_have_text("Alarm at a site")
    wait_until(lambda: hall.named(card(22_050), 22_050)[:1] == ["chime"])

    choose(console, "Microphone")
    expect(console.locator("#mute")).to_have_text("Cannot carry speech: Office, Store")
    audit(console)
    wait_until(lambda: console.locator("#level").evaluate("meter => meter.value") > 0.5)
    console.get_by_role("button", name="Hold to speak: EMERGENCY").hover()
    console.mouse.down()
    expect(console.locator("#speak")).to_have_text("ON AIR. Release to stop")
    wait_until(lambda: np.count_nonzero(card(16_000)) > 24_000)
    console.mouse.up()
    heard = Recording(np.trim_zeros(card(16_000)), 16_000)
    assert heard.pitch_hz == pytest.approx(TONE_HZ, abs=5) and heard.sound.std() > 0.03
    expect(zones.first).to_contain_text("Silent, not yet confirmed")
    console.get_by_role("button", name="False alarm", exact=True).click()
    expect(zones.first).to_contain_text("False-alarm message")

    console.locator("#speak").press("Enter")
    expect(console.locator("#speak")).to_have_text("ON AIR. Release to stop")
    console.foreseen.append("ERR_")
    console.route("**/*", lambda route: route.abort())  # as if its cable were pulled
    wait_until(lambda: console.wait_for_timeout(100) or states()[0] == ("microphone", "stopped"))
    endings = uvaha.api("GET", "/logbook?kind=channel-closed")["items"]
    assert "vanished" in [entry["details"]["ending"] for entry in endings]
