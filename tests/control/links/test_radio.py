"""LoRa's figures against published ones, and the settings of gateways."""

import hashlib

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from control import ControlError
from control.fleet.enrolment import unit_config
from control.fleet.gateways import posts, remove_gateway, replace_gateway, set_gateways
from control.fleet.importers import import_fleet
from control.fleet.models import Unit
from control.health.gateways import describe
from control.links.lora.radio import airtime_s
from control.logbook.models import Entry
from control.protocol import FrameError
from control.protocol.radio import Call, Joiner, pack_call, read_call, sender_of, split
from gis_data import InputError
from tests.support import county
from tests.support.airfield import EUI, OTHER, sirens

# In milliseconds, for SF7 to SF12. The first row is also in The Things Stack's own tests.
AIRTIMES_MS = {
    (10, True): [41.216, 72.192, 144.384, 288.768, 577.536, 991.232],
    (33, False): [71.936, 133.632, 246.784, 452.608, 905.216, 1810.432],
    (64, True): [118.016, 215.552, 390.144, 698.368, 1560.576, 2793.472],
}


@pytest.fixture
def load(keys, tmp_path):
    def load(text):
        return import_fleet(
            county.write(tmp_path, "units.csv", text), simulated=False, actor="test"
        )

    return load


@pytest.mark.parametrize(("size", "crc"), AIRTIMES_MS)
def test_airtime_matches_the_table(size, crc):
    ours = [1000 * airtime_s(size, sf, crc=crc) for sf in range(7, 13)]
    assert ours == pytest.approx(AIRTIMES_MS[size, crc], abs=1e-6)


def test_a_call_has_the_documented_layout():
    call = Call(frozenset({128, 130, 255}), 7, 2, 389, 30, for_reports=True)
    layout = "1b 0a0b0c0d 0001 80000000000000000000000000000005 07 02 0185 001e 01"
    assert pack_call(0x0A0B0C0D, call) == bytes.fromhex(layout)
    assert read_call(0x0A0B0C0D, bytes.fromhex(layout)) == call
    assert [call.slot(address) for address in (130, 255)] == [(0.1, 8), (pytest.approx(0.489), 9)]


def test_parts_join_in_any_order_and_a_damaged_one_is_made_good_by_a_repeat():
    frame, joiner = bytes(range(110)), Joiner()
    first, second, third = split(frame, 51)
    assert first[:4].hex() == "17" + hashlib.sha256(frame).hexdigest()[:4] + "03"
    taken = [joiner.take(part) for part in (third, first[:-1] + b"!", second, first)]
    assert taken == [None, None, None, frame]


@seed(1)
@given(st.sampled_from([b"\x17", b"\x1b\0\0\0\1", b"\x18\0\0\0\1"]), st.binary(max_size=60))
def test_nonsense_on_the_air_raises_nothing_but_a_frame_error(head, rest):
    assert Joiner().take(head + rest) != b""
    for read in (read_call, sender_of):
        try:
            read(1, head + rest)
        except FrameError:
            continue


@pytest.mark.parametrize(
    "typed", ["0102030405060708", "01-02-03-04-05-06-07-08", "eui-0102030405060708"]
)
def test_a_unit_with_a_gateway_is_on_lora_alone_unless_it_says_otherwise(load, keys, typed):
    load(
        f"name;lat;lon;Шлюз;links\nA;50,1;30,1;{typed};\n"
        f"B;50,2;30,1;{typed};LoRa, MQTT\nC;50,3;30,1;;"
    )
    load("name,lat,lon\nA,50.1,30.1\nB,50.2,30.1")
    configs = [unit_config(unit, keys) for unit in Unit.objects.order_by("name")]
    assert [(bool(c.mqtt), bool(c.lora)) for c in configs] == [(0, 1), (1, 1), (1, 0)]
    assert [post.eui for post in posts()] == ["0102030405060708"]


def test_a_unit_on_mqtt_keeps_it_when_it_gains_a_gateway(load):
    load("name,lat,lon\nS0,50.11,30.05")
    load(sirens(1))
    assert Unit.objects.get().links == "mqtt+lora"


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("gateway", "1.02030E+14", "row 2: gateway .* store the column as text"),
        ("gateway,links", f"{EUI},tasmota", "row 2: it has a gateway, but"),
        ("links", "lora", "needs a gateway"),
        ("links", "zigbee", "row 2: links 'zigbee' is none of"),
        ("gateway,backup_gateway", f"{EUI},{EUI}", "row 2: a backup_gateway needs"),
    ],
)
def test_a_row_that_contradicts_itself_is_named(load, columns, cells, message):
    with pytest.raises(InputError, match=message):
        load(sirens(1, columns, cells))


def test_each_gateways_units_share_a_block_though_they_stand_among_others(load):
    rows = (f"S{n},{50.1 + n / 9000},30.05,{(EUI, OTHER, '')[n % 3]}" for n in range(300))
    load("\n".join(["name,lat,lon,gateway", *rows]))
    assert [len({address // 128 for address in post.addresses}) for post in posts()] == [1, 1]


def test_the_real_figures_are_shown_where_the_duty_cycle_falls_short(load):
    load(sirens(100))
    assert describe()[0]["shortfalls"] == []
    warnings = set_gateways([EUI], {"uplinks_mhz": "868.1, 868.3, 868.5"}, actor="test")
    # 51 bytes at SF9 take 0.329 s, and heartbeats get 70 % of 1 %: one in 47 s.
    assert describe()[0]["shortfalls"] == ["a lost unit shows after 148 s, not 100"]
    assert "100 units need new files" in warnings[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"frequency_mhz": "868.1"}, "allows a power of 16 dBm"),
        ({"frequency_mhz": "433.2"}, "give its duty"),
        ({"dutty": "0.1"}, "Is it duty"),
        ({"sf": "13"}, "sf: "),
        ({"lat": "nan"}, "lat: "),
        ({"via": "chirpstack"}, "needs broker, application"),
        ({"via": "forwarder", "broker": "mqtt://a:1", "prefix": "#"}, "prefix: "),
    ],
)
def test_a_bad_setting_changes_nothing(keys, values, message):
    with pytest.raises(ControlError, match=message):
        set_gateways([EUI], values, actor="test")
    assert describe() == []


def test_a_replaced_gateway_keeps_its_units_their_files_and_its_secrets(load, keys):
    load(sirens(2))
    server = {"via": "things-stack", "broker": "mqtt://a", "application": "a", "gateway_id": "m"}
    set_gateways([EUI], server | {"password": "hunter2"}, actor="test")
    before = unit_config(Unit.objects.first(), keys)
    replace_gateway(EUI, OTHER, actor="test")
    assert unit_config(Unit.objects.first(), keys) == before
    assert [(post.eui, post.settings.password) for post in posts()] == [(OTHER, "hunter2")]
    assert "hunter2" not in str([describe(), [entry.details for entry in Entry.objects.all()]])
    with pytest.raises(ControlError, match="2 units are behind"):
        remove_gateway(OTHER, actor="test")
