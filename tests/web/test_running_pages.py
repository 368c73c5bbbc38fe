"""From the first run on, in a real browser: the administrator, the technician and the paperwork."""

import csv
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import pyotp
import pytest
import soundfile
from playwright.sync_api import expect

from tests.support import county
from tests.support.browser import (
    FORMULA,
    MARKUP,
    PHONE,
    UKRAINIAN,
    audit,
    choose,
    english_on,
    fill,
    find_chromium,
    press,
    sign_in,
    watched_page,
)
from tests.support.processes import Installation
from tests.support.waiting import wait_until

ADMIN = {"name": "root", "password": "correct horse battery"}
EUI, REAL_EUI = "00800000a0001234", "00800000a0005678"


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    find_chromium()
    with Installation(tmp_path_factory.mktemp("running")) as uvaha:
        uvaha.serve()
        uvaha.users = {}
        yield uvaha


@pytest.fixture(scope="module")
def page(uvaha, browser):
    """The administrator's visit, which the tests of this file continue in turn."""
    with watched_page(browser, base_url=uvaha.url, timezone_id="Asia/Tokyo") as page:
        yield page


def visit(page, *links):
    for name in links:
        page.get_by_role("link", name=name, exact=True).first.click()


def units_status(uvaha, token):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.get(f"{uvaha.url}/api/v1/units", headers=headers, trust_env=False).status_code


def test_the_first_run_leads_to_the_administrator_and_then_to_the_next_step(page):
    page.goto("/")
    fill(
        page, {"User name": "root", "New password": "password123", "The same again": "password123"}
    )
    press(page, "Create the administrator")
    expect(page.get_by_role("alert")).to_contain_text("too common")
    audit(page)
    fill(page, {"New password": ADMIN["password"], "The same again": ADMIN["password"]})
    press(page, "Create the administrator")
    expect(page.get_by_role("heading", name="There are no sirens yet")).to_be_visible()
    page.goto("/setup")
    visit(page, "Import")


def test_regions_and_sirens_are_imported_and_a_bad_file_is_named(uvaha, page):
    def send(label, name, text):
        page.get_by_label(label).set_input_files(county.write(uvaha.directory, name, text))

    send(
        "Files of regions", "bad.csv", county.REGIONS.replace("district,county", "district,nowhere")
    )
    press(page, "Import the regions")
    expect(page.get_by_role("alert")).to_have_text(re.compile("^bad.csv, row 3: .*nowhere"))
    send("Files of regions", "regions.csv", county.REGIONS.replace("South district", MARKUP))
    press(page, "Import the regions")
    expect(page.locator("tbody th")).to_contain_text(["Alder County", MARKUP, "North district"])
    page.get_by_label("User", exact=True).select_option("root")
    fill(page, {"Full name": MARKUP, "Phone": "101"})
    press(page, "Name this person")
    audit(page)

    visit(page, "All sirens")
    send("List of sirens", "real.csv", f"name,lat,lon\n{FORMULA},50.05,30.05")
    press(page, "Import the sirens")
    send("List of sirens", "units.csv", county.UNITS.replace("Quay,50.05", f"{MARKUP},50.06"))
    page.get_by_label("Simulated sirens").check()
    press(page, "Import the sirens")
    expect(page.locator("tbody tr")).to_have_count(4)
    audit(page)
    uvaha.simulate()


def test_users_and_tokens_are_made_and_taken_away(uvaha, page):
    visit(page, "Users")
    for name, role, regions in (("tech", "Technician", []), ("north", "Dispatcher", ["North"])):
        fill(page, {"User name": name})
        page.get_by_label("Role").select_option(label=role)
        choose(page, *regions)
        press(page, "Add the user")
        uvaha.users[name] = {"name": name, "password": page.locator("#secret").inner_text()}
        visit(page, "I have copied it")
    audit(page)
    visit(page, "north")
    fill(page, {"What it is for": MARKUP, "Your password": ADMIN["password"]})
    press(page, "Make a token")
    token = page.locator("#secret").inner_text()
    assert units_status(uvaha, token) == 200
    visit(page, "I have copied it")
    audit(page)
    press(page, "Revoke")
    assert units_status(uvaha, token) == 401

    page.goto("/users/1")
    page.get_by_label("Role").select_option(label="Viewer")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("no administrator")


def test_a_gateway_is_added_tuned_and_replaced(uvaha, page):
    visit(page, "Sirens", "Gateways")
    fill(page, {"EUI": EUI.upper()})
    press(page, "Add the gateway")
    fill(page, {"Title": MARKUP, "Spreading factor": 13})
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("12")
    audit(page)
    fill(page, {"Spreading factor": 10})
    press(page, "Save")
    fill(page, {"EUI": REAL_EUI})
    press(page, "Give it this EUI")
    [gateway] = uvaha.api("GET", "/gateways")["items"]
    assert (gateway["eui"], gateway["name"], gateway["settings"]["sf"]) == (REAL_EUI, MARKUP, 10)


def test_a_recording_and_a_scenario_made_in_the_pages_sound_from_the_console(uvaha, page):
    recording = uvaha.directory / "voice.wav"
    soundfile.write(recording, 0.5 * np.sin(np.arange(32_000) / 3), 16_000)
    visit(page, "Messages", "Messages and signals")
    form = page.locator("section", has_text="Add a recording")
    fill(form, {"Short name": "gas", "What is said": MARKUP})
    form.get_by_label("Sound file").set_input_files(recording)
    press(form, "Add the recording")
    expect(page.locator("tr", has_text="gas")).to_contain_text(MARKUP)
    audit(page)
    visit(page, "Scenarios")
    fill(page, {"Short name": "gas", "Title": MARKUP})
    page.get_by_label("Signal", exact=True).select_option("attention-all")
    page.get_by_label("Message", exact=True).select_option("gas")
    choose(page, "North district")
    press(page, "Save the scenario")
    audit(page)

    uvaha.wait_until_online("Mill", "School")
    visit(page, "Console")
    choose(page, "Live")
    page.get_by_label("Scenario").select_option("gas")
    page.get_by_role("button", name="on 2 sirens in North district").click()
    wait_until(lambda: uvaha.horns.sounding().keys() == {"Mill", "School"})
    expect(page.locator("#regions .states p").last).to_contain_text("message “gas”")
    page.get_by_role("button", name="Stop").click()
    wait_until(lambda: not uvaha.horns.sounding())


def test_a_schedule_is_set_in_the_readers_own_time(uvaha, page):
    visit(page, "Schedules")
    fill(page, {"Short name": "monthly", "Time": "12:00"})
    page.get_by_label("Repeat").select_option("first")
    page.get_by_label("Day of the week").select_option(label="Wednesday")
    choose(page, "North district")
    press(page, "Save the schedule")
    [schedule] = uvaha.api("GET", "/schedules")["items"]
    due = datetime.fromisoformat(schedule["next"][0]).astimezone(ZoneInfo("Asia/Tokyo"))
    assert (due.weekday(), due.day <= 7, due.hour) == (2, True, 12)
    expect(page.locator("tr", has_text="monthly")).to_contain_text(f"{due:%Y-%m-%d} 12:00")
    audit(page)


def test_a_technician_on_a_phone_enrols_tests_and_records_a_siren(uvaha, browser):
    uvaha.api("POST", "/simulator/troubles", {"units": ["Mill"], "troubles": ["fuse"]})
    wait_until(lambda: any(a["kind"] == "fuse" for a in uvaha.api("GET", "/alarms")["items"]))
    with watched_page(browser, base_url=uvaha.url, **PHONE) as page:
        sign_in(page, uvaha.users["tech"])
        expect(page.locator("#queue tbody th")).to_have_text([FORMULA, "Mill"])
        audit(page)
        visit(page, FORMULA)
        with page.expect_download() as started:
            page.get_by_role("button", name="Download the enrolment file").click()
        started.value.save_as(uvaha.directory / f"unit-{FORMULA.encode().hex()}.toml")
        uvaha.run_unit(FORMULA)
        expect(page.locator("#health h2")).to_have_text("Ready")
        page.get_by_role("button", name="Run a silent test").click()
        expect(page.locator("#orders")).to_contain_text("Silent testpassed")
        assert uvaha.horns.events(FORMULA) == []

        page.get_by_text("New inspection").click()
        visit_form = page.locator("details", has_text="New inspection")
        visit_form.get_by_label("Result").select_option("pass")
        fill(visit_form, {"Signal measured, dBA": 70, "Noise, dBA": 60, "Notes": MARKUP})
        press(page, "Record the inspection")
        expect(page.get_by_text("not audible enough")).to_be_visible()
        page.get_by_text("Change the record").click()
        fill(page, {"Address, and how to get in": MARKUP})
        press(page, "Save the record")
        assert uvaha.api("GET", "/installed?unit=%3D1%2B1")["items"][0]["location"] == MARKUP
        audit(page)

        page.goto("/repairs")
        visit(page, "Mill")
        expect(page.get_by_role("img", name="Battery").locator(".trace")).to_have_count(1)
        page.locator("tr", has_text="Fuse or breaker open").get_by_role("link").last.click()
        fill(page, {"What was done": FORMULA})
        press(page, "Write the remedy")
        expect(page.get_by_text("waits for root")).to_be_visible()
        expect(page.get_by_role("button", name="Countersign")).to_have_count(0)
        uvaha.fault = page.url


def test_the_log_book_is_countersigned_filtered_and_exported_as_text(uvaha, page):
    page.goto(uvaha.fault)
    press(page, "Countersign")
    expect(page.get_by_role("link", name="Countersigned")).to_be_visible()
    audit(page)
    visit(page, "Log book")
    page.get_by_label("What", exact=True).select_option("faults")
    fill(page, {"Siren": "Mill", "From": f"{datetime.now(ZoneInfo('Asia/Tokyo')).year - 1}-01-01"})
    press(page, "Show")
    expect(page.locator("tbody th").first).to_have_text("Countersigned")
    expect(page.locator("tbody")).not_to_contain_text("Signal ordered")
    with page.expect_download() as started:
        visit(page, "Export as CSV")
    cells = [c for row in csv.reader(started.value.path().read_text().splitlines()) for c in row]
    assert any(FORMULA in cell for cell in cells) and not any(c.startswith("=") for c in cells)
    visit(page, "Instructions")
    expect(page.get_by_text(f"{MARKUP} 101")).to_be_visible()
    audit(page)


def test_a_siren_that_is_taken_down_leaves_the_counts(uvaha, page):
    visit(page, "Sirens", "All sirens", "School")
    press(page, "Revoke")
    press(page, "Retire it")
    expect(page.locator("tbody tr")).to_have_count(3)
    expect(page.locator("#readiness")).to_contain_text("2 of 3 sirens ready")


def test_a_user_turns_codes_on_and_signs_in_with_one(uvaha, browser):
    with watched_page(browser, base_url=uvaha.url) as page:
        sign_in(page, uvaha.dispatcher)
        page.goto("/account")
        visit(page, "Set up codes")
        app = pyotp.TOTP(page.locator("#key").inner_text())
        fill(page, {"Present password": uvaha.dispatcher["password"], "The app's code": app.now()})
        press(page, "Turn codes on")
        spare, *others = page.locator("#secret").inner_text().splitlines()
        assert len(others) == 7
        press(page, "Sign out")
        sign_in(page, uvaha.dispatcher)
        expect(page.get_by_role("alert")).to_contain_text("do not match")
        password = uvaha.dispatcher["password"]
        fill(page, {"Password": password, "Code, if you use an authenticator app": spare})
        press(page, "Sign in")
        page.goto("/api/v1/docs")  # which is another's script, under our content policy
        page.get_by_role("button", name="GET /api/v1/units").first.click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("Mill")


def test_every_running_page_is_whole_in_ukrainian_on_a_dark_phone(uvaha, browser):
    short_names = [each["name"] for each in uvaha.api("GET", "/scenarios")["items"]]
    names = {MARKUP, "Uvaha", "Alder County", "North district", "The marsh", "Mill", "School"}
    names |= {"root", "tech", "north", "dispatcher", "monthly", "Ogg", "udp", *short_names}
    names |= {"Semtech", "Forwarder", "The Things Stack", "Tab", "Enter", "Alt", "Shift"}
    paths = "repairs sirens sirens/1 sirens/2 gateways regions scenarios scenarios/gas messages"
    paths += f" gateways/{REAL_EUI} schedules logbook instructions users users/2 account"
    paths += " account/codes"
    with watched_page(browser, base_url=uvaha.url, **UKRAINIAN, **PHONE) as page:
        page.goto("/")
        assert english_on(page, names) == set()
        sign_in(page, ADMIN)
        choose(page, "Alder County", "Бойовий", "Повітряна тривога")
        expect(page.locator("#confirm")).to_contain_text("«ПОВІТРЯНА ТРИВОГА» на 3 сиренах")
        expect(page.locator("#foreseen")).to_contain_text("Mill")
        for path in ("", *paths.split(), uvaha.fault):
            if path:
                page.goto(path)
            texts = [m["text"].split("\n")[-1] for m in uvaha.api("GET", "/messages")["items"]]
            assert english_on(page, [*names, *texts]) == set(), path
            audit(page)
        page.get_by_role("button", name="Меню").click()
        press(page, "English")
        expect(page.get_by_role("heading", name="Fault: Mill")).to_be_visible()
