"""Alerts from outside on a running server: real broker, real polling, and the pages in Chromium."""

from contextlib import closing

import httpx
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from playwright.sync_api import expect

from tests.support import county
from tests.support.alert_servers import TOKEN, UkraineServer
from tests.support.browser import (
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
from tests.support.feeds import SOUTH, Cap, info
from tests.support.processes import Installation
from tests.support.waiting import wait_until

ESCAPED = MARKUP.replace("<", "&lt;")


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    find_chromium()
    with Installation(tmp_path_factory.mktemp("feeds")) as uvaha:
        county.install(uvaha, "--simulated")
        uvaha.dispatcher = uvaha.json("user", "add", "root", "--role", "admin")
        uvaha.serve()
        uvaha.simulate()
        uvaha.wait_until_online()
        yield uvaha


@pytest.fixture(scope="module")
def page(uvaha, browser):
    with watched_page(browser, base_url=uvaha.url) as page:
        sign_in(page, uvaha.dispatcher)
        yield page


def silence(uvaha):
    for activation in uvaha.api("GET", "/activations")["items"]:
        uvaha.api("POST", f"/activations/{activation['id']}/stop")
    wait_until(lambda: not uvaha.horns.sounding())


def test_a_source_and_a_rule_from_the_pages_propose_and_two_presses_sound(uvaha, page):
    page.goto("/sources?new=cap")
    fill(page, {"Short name": "rivers", "Silence is a fault after, s": 3600})
    press(page, "Save the source")
    url, token = (page.locator(each).text_content() for each in ("#push-url", "#secret"))

    def push(alert):
        httpx.post(url, content=alert, auth=("", token), trust_env=False).raise_for_status()

    push(Cap("old", infos=[info(SOUTH)]))
    page.get_by_role("link", name="Add a rule").click()
    fill(page, {"Short name": "flood", "Events": "Flood\n"})
    page.get_by_label("Scenario").select_option("flood")
    choose(page, "Severe")
    press(page, "Try it on past alerts")
    expect(page.locator("#trial")).to_contain_text("It would have acted on 1 of 1")
    press(page, "Save the rule")

    push(Cap("new", infos=[info(headline=ESCAPED)]))
    page.get_by_role("link", name="Proposed: Flood").click()
    expect(page.locator("#lamp")).to_have_text("Sounding is proposed")
    expect(page.locator("#proposals")).to_contain_text(MARKUP)
    page.get_by_role("button", name="Sound it…").dblclick()
    audit(page)
    assert uvaha.horns.events() == []
    page.get_by_role("button", name="Sound FLOOD, live: 2 sirens").click()
    wait_until(lambda: uvaha.horns.sounding().keys() == {"Mill", "School"})
    expect(page.locator("#proposals")).to_be_hidden()
    silence(uvaha)


def test_an_unknown_id_is_a_fault_until_it_is_given_a_region(uvaha, page):
    with closing(UkraineServer({14: ("Київська область", None)})) as api:
        county.write(uvaha.directory, "token.txt", f"\ufeff{TOKEN}\r\n")
        feed = "--kind", "ukrainealarm", "--url", api.url, "--token-file", "token.txt"
        assert "control channel" in uvaha.run("feed", "set", "air", *feed, "--poll-s", 1).stderr
        rule = "--source", "air", "--event", "air-raid", "--scenario", "air-raid"
        uvaha.run("rule", "set", "raid", *rule, "--action", "countdown", "--wait-s", 600)
        api.declare(14, "Red")
        expect(page.locator("#faults")).to_contain_text("An alert's place has no region: 14")
        page.goto("/geocodes")
        page.get_by_role("link", name="ukraine 14").click()
        choose(page, "South district")
        press(page, "Save the code")
        page.goto("/")
        expect(page.locator("#activations")).to_contain_text("Unless cancelled, it sounds in")
        page.get_by_role("button", name="sound it now").click()
        wait_until(lambda: uvaha.horns.sounding() == {"Quay": "air-raid"})
    silence(uvaha)


def test_a_gauge_sounds_over_mqtt_and_its_login_speaks_for_no_other(uvaha):
    sensor = "--kind", "sensor", "--threshold", 4.5
    gauge = uvaha.json("feed", "set", "gauge", *sensor, "--region", "south")
    other = uvaha.json("feed", "set", "other", *sensor, "--region", "north")
    uvaha.run(
        "rule", "set", "high", "--source", "gauge", "--scenario", "flood", "--action", "sound"
    )

    def publish(topic):
        client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(gauge["mqtt_user"], gauge["push_token"])
        client.on_connect = lambda *_: client.publish(topic, "4.7", qos=1)
        client.connect("127.0.0.1", uvaha.mqtt_port)
        for _ in range(5):
            client.loop(0.1)
        client.disconnect()

    def sounds():
        publish(other["mqtt_topic"])
        publish(gauge["mqtt_topic"])
        return uvaha.horns.sounding()

    assert wait_until(sounds) == {"Quay": "attention-all"}
    values = {each["name"]: each["value"] for each in uvaha.api("GET", "/sources")["items"]}
    assert (values["gauge"], values["other"]) == (4.7, None)
    silence(uvaha)


def test_the_pages_are_whole_in_ukrainian_on_a_dark_phone(uvaha, browser):
    names = {MARKUP, "Uvaha", "Alder County", "North district", "South district", "The marsh"}
    names |= {"The valley", "Flood", "root", "rivers", "air", "gauge", "other", "flood", "raid"}
    names |= {"high", "[Errno 111] Connect call failed"}
    with watched_page(browser, base_url=uvaha.url, **UKRAINIAN, **PHONE) as page:
        sign_in(page, uvaha.dispatcher)
        for path in ("alerts", "sources/gauge", "rules?new=rivers", "geocodes"):
            page.goto(path)
            assert english_on(page, names) == set(), path
            audit(page)
