"""LoRa and relays with real processes: the server, its broker, the simulator and a browser."""

import json
import sqlite3
import tomllib
from contextlib import closing

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from playwright.sync_api import expect

from tests.support import county
from tests.support.airfield import EUI, OTHER
from tests.support.browser import choose, sign_in
from tests.support.processes import Installation
from tests.support.waiting import free_ports, wait_until

UNITS = f"""name,lat,lon,links,gateway
Both,50.15,30.02,mqtt+lora,{EUI}
Radio,50.16,30.03,,{EUI}
Tasmota,50.17,30.04,tasmota,
Shelly,50.18,30.05,shelly,
"""
ALL = {"Both", "Radio", "Tasmota", "Shelly"}
ALERT = {"regions": ["north"], "signal": "all-clear", "mode": "live", "seconds": 600}


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    with Installation(folder := tmp_path_factory.mktemp("links")) as uvaha:
        uvaha.run("regions", "import", county.write(folder, "regions.csv", county.REGIONS))
        uvaha.run("fleet", "import", county.write(folder, "units.csv", UNITS), "--simulated")
        uvaha.serve("--lora-port", free_ports(1)[0])
        uvaha.simulate()
        wait_until(lambda: all(all(unit["links"].values()) for unit in uvaha.units().values()), 90)
        yield uvaha


def test_with_mqtt_cut_all_sound_and_a_stop_that_cannot_be_stored_reaches_them(uvaha):
    uvaha.run("inject", "mqtt-link", "--unit", "Both")
    wait_until(lambda: uvaha.units()["Both"]["links"] == {"mqtt": False, "lora": True})
    activation = uvaha.api("POST", "/activations", ALERT)
    wait_until(lambda: uvaha.counts(activation)["sounded"] == 4)
    assert uvaha.horns.sounding().keys() == ALL
    with closing(sqlite3.connect(uvaha.home / "uvaha.db")) as database:
        database.execute("BEGIN IMMEDIATE")
        uvaha.run("stop", activation["id"], expect=2)
        wait_until(lambda: not uvaha.horns.sounding(), 30)
    uvaha.api("POST", f"/activations/{activation['id']}/stop")
    assert len(uvaha.horns.events()) == 8


def test_the_console_shows_links_and_gateways_and_says_that_relays_check_nothing(uvaha, page):
    sign_in(page, uvaha.dispatcher, uvaha.url)
    expect(page.locator("#gateways")).to_contain_text(f"{EUI}up")
    expect(page.locator("#units tr", has_text="Radio")).to_contain_text("LoRa")
    page.get_by_title("Shelly: ").click()
    expect(page.locator(".leaflet-popup")).to_contain_text("cannot check signatures")
    choose(page, "North district", "Live", "Evacuate")
    expect(page.locator("#foreseen")).to_contain_text("Shelly, Tasmota")


def test_a_relays_printed_login_reaches_its_own_topics_at_qos_1_and_no_others(uvaha):
    county.write(uvaha.directory, "real.csv", "name,lat,lon,links\nReal,50.05,30.05,shelly")
    uvaha.run("fleet", "import", "real.csv")
    mqtt = json.loads(uvaha.run("fleet", "config", "Real").stdout.splitlines()[2])["params"][
        "config"
    ]
    own, heard, granted = f"{mqtt['topic_prefix']}/rpc", [], []
    client = Client(CallbackAPIVersion.VERSION2, mqtt["client_id"])
    client.username_pw_set(mqtt["user"], mqtt["pass"])
    client.on_message = lambda _c, _u, message: heard.append(message.topic)
    client.on_subscribe = lambda _c, _u, _m, reasons, _p: granted.extend(reasons)

    def greet(*_):
        # A real one also tries topics that all devices share.
        client.subscribe([("shellies/command", 1), ("+/rpc", 1), (own, 1)])
        client.publish("shellies/announce", "{}")
        client.publish(f"{mqtt['topic_prefix']}/online", "true", qos=1)

    client.on_connect = greet
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", uvaha.mqtt_port)
    client.loop_start()
    try:
        wait_until(lambda: heard)
        uvaha.api("POST", "/activations", ALERT | {"mode": "silent", "seconds": 1})
        assert not granted[-1].is_failure and set(heard) == {own} and client.is_connected()
    finally:
        client.loop_stop()


def test_commissioning_gives_units_their_planned_gateway_and_follows_its_replacement(
    town, tmp_path
):
    sirens = town.vector("sirens.gpkg", [(-300, 0), (300, 0)], name=["A", "B"])
    study = town.write(area=town.square(500), sirens=sirens, radio={"sf": 10, "mqtt": False})
    with Installation(tmp_path) as uvaha:
        assert "1 gateways (1 new)" in uvaha.run("coverage", study, "--out", "plan").stdout
        assert "gateway replace" in uvaha.run("fleet", "commission", "plan").stderr
        [planned] = uvaha.json("gateway", "list")
        assert "2 units" in uvaha.run("gateway", "replace", planned["eui"], OTHER).stdout
        assert not uvaha.run("fleet", "commission", "plan").stderr
        [gateway] = uvaha.json("gateway", "set", "all", "name=Water tower")
        assert (gateway["eui"], gateway["units"], gateway["name"]) == (OTHER, 2, "Water tower")
        config = tomllib.loads(uvaha.run("fleet", "config", "A").stdout)
        assert "mqtt" not in config and config["lora"] == {"serial": "/dev/ttyUSB0", "sf": 10}
