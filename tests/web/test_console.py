"""The console in a real browser, against real servers and simulated units."""

import pytest
from playwright.sync_api import expect

from tests.support import county
from tests.support.browser import MARKUP, audit, choose, find_chromium, sign_in, watched_page
from tests.support.processes import Installation
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    find_chromium()
    with Installation(tmp_path_factory.mktemp("console"), fresh=True) as uvaha:
        regions = county.REGIONS.replace("South district", MARKUP)
        units = county.UNITS.replace("Quay", MARKUP)
        uvaha.run("regions", "import", county.write(uvaha.directory, "regions.csv", regions))
        uvaha.run("fleet", "import", county.write(uvaha.directory, "u.csv", units), "--simulated")
        uvaha.server = uvaha.serve()
        uvaha.simulate()
        uvaha.wait_until_online()
        yield uvaha


@pytest.fixture
def page(uvaha, browser):
    with watched_page(browser, base_url=uvaha.url) as page:
        yield page


def test_a_wrong_password_is_turned_away(uvaha, page):
    sign_in(page, uvaha.dispatcher | {"password": "guess"})
    expect(page.get_by_role("alert")).to_contain_text("do not match")


def test_a_dispatcher_sounds_a_region_once_and_stops_it(uvaha, page):
    sign_in(page, uvaha.dispatcher)
    expect(page.locator("#readiness")).to_contain_text("3 of 3 sirens ready")
    expect(page.locator("input:checked")).to_have_count(0)
    expect(page.locator("#confirm")).to_be_disabled()
    expect(page.get_by_label("The marsh")).to_be_disabled()
    before = uvaha.api("GET", "/activations")["count"]

    choose(page, "North district", "Audible test", "Evacuate", "Live")
    expect(page.locator("#confirm")).to_have_text("Choose a signal")
    choose(page, "Attention all!")
    page.get_by_label("Length in seconds").press("Enter")
    page.get_by_role("button", name="Sound ATTENTION ALL! on 2 sirens in North district").dblclick()

    expect(page.locator("article.standing .sounded dd")).to_have_text("2")
    expect(page.locator("#map .mark.sounding")).to_have_count(2)
    assert uvaha.horns.sounding() == {"Mill": "attention-all", "School": "attention-all"}
    assert uvaha.api("GET", "/activations")["count"] == before + 1
    states = ["LIVE · Attention all! · on 2 of 3", "LIVE · Attention all!"]
    expect(page.locator("#regions .states p")).to_have_text(states)
    audit(page)
    page.get_by_role("link", name="Log book").click()
    expect(page.locator("#standing")).to_contain_text("LIVE · Attention all! North district")
    page.get_by_role("button", name="Stop").click()
    wait_until(lambda: not uvaha.horns.sounding())


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"the keyboard does not reach {selector}")


def test_an_alert_is_sounded_and_stopped_by_keyboard_alone(uvaha, page):
    sign_in(page, uvaha.dispatcher)
    expect(page.locator("#regions")).to_contain_text("North district2 sirens")
    for selector, keys in {
        "[value=north]": ["Space"],
        "[name=mode]": ["ArrowRight", "ArrowRight"],
        "[name=signal]": ["Space"],
        "#confirm": ["Enter"],
    }.items():
        tab_to(page, selector)
        for key in keys:
            page.keyboard.press(key)
    wait_until(lambda: uvaha.horns.sounding() == dict.fromkeys(["Mill", "School"], "attention-all"))
    page.locator("article.standing").wait_for()
    page.keyboard.press("Alt+s")
    page.keyboard.press("Enter")
    wait_until(lambda: not uvaha.horns.sounding())


def test_a_test_and_a_live_alert_share_neither_colour_nor_verb(uvaha, page):
    sign_in(page, uvaha.dispatcher)
    looks, button = [], page.locator("#confirm")
    for mode in ("Silent test", "Audible test", "Live"):
        choose(page, "North district", mode, "Air raid")
        style = button.evaluate(
            "(b) => (({background, border}) => [background, border])(getComputedStyle(b))"
        )
        looks.append({button.inner_text().split()[0], *style})
    assert not looks[2] & (looks[0] | looks[1])


def test_a_siren_that_failed_is_named_first_and_can_be_tried_again(uvaha, page):
    uvaha.api("POST", "/simulator/troubles", {"units": ["Mill"], "troubles": ["output"]})
    wait_until(lambda: not uvaha.units()["Mill"]["ready"])
    sign_in(page, uvaha.dispatcher)
    choose(page, "North district", "Live", "Air raid")
    page.get_by_role("button", name="1 not ready").click()
    expect(page.locator("article.standing .problems")).to_contain_text("Failed: Mill")
    page.get_by_role("button", name="Try the silent ones again").click()
    uvaha.api("POST", "/simulator/troubles", {"units": ["Mill"], "troubles": ["none"]})
    wait_until(lambda: uvaha.units()["Mill"]["ready"])
    page.get_by_role("button", name="Sound AIR RAID on 1 siren in").click()
    wait_until(lambda: uvaha.horns.sounding() == {"Mill": "air-raid", "School": "air-raid"})
    for standing in (2, 1):
        expect(page.locator("article.standing")).to_have_count(standing)
        page.get_by_role("button", name="Stop").first.click()
    wait_until(lambda: not uvaha.horns.sounding(), timeout_s=30)  # before it would end by itself


def test_a_drawn_area_sounds_a_scenario_and_one_press_corrects_it(uvaha, page):
    page.foreseen.append("activations/preview")  # of the circle that has no edge yet
    sign_in(page, uvaha.dispatcher)
    mill, school = (page.get_by_title(f"{name}: Ready") for name in ("Mill", "School"))
    mill.wait_for()  # the tools work once the scripts have loaded
    page.get_by_role("button", name="Circle").click()
    mill.click()
    box = mill.bounding_box()
    page.mouse.click(box["x"] + 50, box["y"] + 12)
    expect(page.locator("#map .chosen")).to_have_count(1)
    page.get_by_role("button", name="Pick sirens").click()
    school.click()
    choose(page, "Live")
    page.get_by_label("Scenario").select_option("flood")
    page.get_by_role("button", name="Sound FLOOD on 2 sirens in the area marked on the map").click()
    wait_until(lambda: uvaha.horns.sounding() == dict.fromkeys(["Mill", "School"], "attention-all"))

    page.locator("article.standing").get_by_role("button", name="False alarm").click()
    wait_until(lambda: uvaha.horns.sounding() == dict.fromkeys(["Mill", "School"], "false-alarm"))
    page.locator("article.standing", has_text="LIVE · False alarm").get_by_text("Stop").click()
    wait_until(lambda: not uvaha.horns.sounding())


def test_each_scenario_brings_its_own_regions_and_strange_words_are_pointed_out(uvaha, page):
    for name, region in (("dam", "north"), ("gas", "south")):
        uvaha.run("scenario", "set", name, "--signal", "attention-all", "--region", region)
    wait_until(lambda: "all-clear" in str(uvaha.api("GET", "/messages")))
    sign_in(page, uvaha.dispatcher)
    choose(page, "Live")
    for name, where in (("dam", "2 sirens in North"), ("gas", "1 siren in <script>")):
        page.get_by_label("Scenario").select_option(name)
        expect(page.locator("#confirm")).to_contain_text(where)
    page.locator("[name=message]").select_option("all-clear")
    expect(page.locator("#confirm")).to_contain_text("message “all-clear”")
    expect(page.locator("#foreseen")).to_contain_text("may contradict")


def test_an_alert_waits_for_a_second_person_or_a_reason(uvaha, page, browser):
    page.foreseen.append("/approve")
    uvaha.run("approval", "--from-units", 3, "--wait", 600)
    sign_in(page, uvaha.dispatcher)
    choose(page, "Alder County", "Live", "Air raid")
    expect(page.locator("#foreseen")).to_contain_text("waits up to 600 s")
    page.get_by_role("button", name="Sound AIR RAID on 3 sirens").click()
    expect(page.locator("article.pending")).to_contain_text("Not sounding yet")
    uvaha.run("approval", "--off")
    with watched_page(browser, base_url=uvaha.url) as other:
        sign_in(other, uvaha.json("user", "add", "second", "--role", "dispatcher"))
        expect(other).to_have_title("Approval asked for · LIVE · Console · Uvaha")
    page.get_by_role("button", name="Override").click()
    expect(page.locator("article.pending .notice")).to_contain_text("reason")
    assert uvaha.horns.sounding() == {}
    page.locator("article.pending input").fill("Alone on watch")
    page.get_by_role("button", name="Override").click()
    wait_until(lambda: len(uvaha.horns.sounding()) == 3)
    expect(page.locator("#outcome")).to_be_hidden()
    page.get_by_role("button", name="Stop").click()
    wait_until(lambda: not uvaha.horns.sounding())


def test_a_regional_user_is_shown_only_that_region(uvaha, page):
    sign_in(page, uvaha.json("user", "add", "local", "--role", "dispatcher", "--region", "north"))
    expect(page.locator("#readiness")).to_contain_text("2 of 2 sirens")
    expect(page.locator("#regions label")).to_have_text(["North district2 sirens"])
    expect(page.locator("#map .unit")).to_have_count(2)


def test_pressing_again_after_a_lost_answer_does_not_sound_twice(uvaha, page):
    sign_in(page, uvaha.dispatcher)
    before = uvaha.api("GET", "/activations")["count"]
    page.foreseen.append("ERR_FAILED")
    page.route("**/activations", lambda route: (route.fetch(), route.abort()), times=1)
    choose(page, "Alder County", "Silent test", "Test signal")
    page.get_by_label("Length in seconds").fill("1")
    for outcome in ("No answer", "accepted"):
        page.get_by_role("button", name="Run a silent test of 3 sirens").click()
        expect(page.locator("#outcome")).to_contain_text(outcome)
    assert uvaha.api("GET", "/activations")["count"] == before + 1


def test_a_viewer_sees_faults_as_they_come_with_names_as_text(uvaha, page):
    sign_in(page, uvaha.json("user", "add", "viewer", "--role", "viewer"))
    expect(page.locator("#regions")).to_contain_text(MARKUP)
    expect(page.locator("#confirm, .stop")).to_have_count(0)
    text = f'format_version = 1\n[units."{MARKUP}"]\nmains = false\nbattery_percent = 60'
    county.write(uvaha.home / "simulator", "conditions.toml", text)
    expect(page.locator("#faults li", has_text=MARKUP)).to_contain_text("Mains power lost")
    page.get_by_title(f"{MARKUP}: Needs attention").click()
    expect(page.locator(".leaflet-popup")).to_contain_text("Mains off · battery 60 %")
    audit(page)


def test_the_api_page_needs_no_other_server(page):
    page.goto("/api/v1/docs")
    expect(page.get_by_text("Stop Activation")).to_be_visible()


def test_a_lost_server_shows_across_the_screen_until_it_returns(uvaha, page):
    sign_in(page, uvaha.dispatcher)
    expect(page.locator("#readiness")).to_contain_text("3 of 3")
    expect(page.locator("#banner")).to_be_hidden()
    page.foreseen += ["net::ERR_", "Service Unavailable"]
    uvaha.server.terminate()
    expect(page.locator("#banner")).to_contain_text("not answering")
    wait_until(lambda: uvaha.server.poll() is not None)
    uvaha.server = uvaha.serve()
    expect(page.locator("#banner")).to_be_hidden()
