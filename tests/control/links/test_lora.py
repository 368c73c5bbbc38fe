"""LoRa's use of the air, on the horn. The clock is turned by hand."""

from itertools import combinations

import pytest
from django.utils import timezone

from control.dispatch.activations import activate, stop
from control.fleet.keys import load_keys
from control.fleet.rotation import rotate_key
from control.health import alarms, overview
from control.health.gateways import describe
from control.health.summary import links_of
from control.protocol import Fault, Readings
from tests.support.airfield import EUI, OTHER, Airfield, most_in_an_hour, sirens

ORDER, STOP, TIME_REPLY, PART, CALL = 1, 2, 3, 7, 11
BOTH = "gateway,links", f"{EUI},mqtt+lora"


@pytest.fixture
def airfield(keys, tmp_path, monkeypatch):
    def build(*lists, **settings):
        field = Airfield(keys, tmp_path, *lists, **settings)
        monkeypatch.setattr(timezone, "now", lambda: field.now)
        field.chores.append(alarms.review)
        field.join()
        field.run(8)
        return field

    return build


def order(field, signal="air-raid", mode="live", seconds=180):
    field.started_at.clear()
    return activate(["north"], signal, mode, seconds, actor="test")[0], field.t


def shown():
    return [(alarm.kind, alarm.unit and alarm.unit.name) for alarm in overview.alarms()]


def unit(name="S0"):
    return overview.units_with_health().get(name=name)


@pytest.mark.one_database
def test_one_frame_starts_100_sirens_and_their_answers_do_not_collide(airfield):
    field = airfield(sirens(100))
    field.air.mishaps.clear()
    activation, at = order(field)
    field.until(lambda: field.counts(activation) == {"sounded": 100}, 15)
    assert len(field.horns()) == 100 and len(set(field.started_at.values())) == 1
    assert field.started_at["S0"] - at < 1.5
    assert not field.air.mishaps["collision"]
    stop(activation.pk, actor="test")
    field.until(lambda: not field.horns(), 1.5)
    assert {tuple(each.starts) for each in field.units.values()} == {("air-raid",)}

    # Now the units are answering the stop, and each is deaf while it speaks.
    field.until(lambda: field.frames(CALL, since=field.t - 0.2), 15)
    field.run(1)
    activation, at = order(field, "evacuate")
    field.until(lambda: len(field.horns()) == 100, 5)
    assert max(field.started_at.values()) - at < 1.6
    assert not [sent for _, sent, *_ in field.uplinks if at + 0.4 < sent]
    stop(activation.pk, actor="test")

    field.run(20)
    field.lose(0.2)
    activation, at = order(field, "attention-all")
    field.until(lambda: field.counts(activation) == {"sounded": 100}, 90, 0.25)
    delays_s = sorted(started - at for started in field.started_at.values())
    assert len(delays_s) == 100 and delays_s[98] < 3 and delays_s[99] < 10


@pytest.mark.one_database
def test_a_frame_too_long_for_its_data_rate_is_split_and_joined_through_loss(airfield):
    field = airfield(sirens(3), sf=12)
    field.lose(0.3)
    order(field)
    field.until(lambda: len(field.horns()) == 3, 60)
    assert field.frames(PART) and max(len(b.payload) for _, b in field.masts.log) <= 51 + 13
    [gateway] = describe()
    assert gateway["timing"]["supervision_s"] > 100 and len(gateway["shortfalls"]) == 2


@pytest.mark.one_database
def test_a_unit_that_reboots_in_an_alert_sounds_the_remainder_within_10_seconds(airfield):
    field = airfield(sirens(5))
    order(field, seconds=90)
    field.run(40)
    field.reboot("S0")
    assert "S0" not in field.horns()
    field.until(lambda: "S0" in field.horns(), 10)
    field.run(52, 0.5)
    assert not field.horns()


@pytest.mark.one_database
def test_a_stop_missed_during_a_reboot_is_in_the_time_reply(airfield):
    field = airfield(sirens(2))
    activation, _ = order(field)
    field.run(10)
    field.lose(1, "S0")
    stop(activation.pk, actor="test")
    field.run(20)
    field.reboot("S0")
    field.lose(0)
    field.run(30)
    assert field.units["S0"].starts == ["air-raid"] and unit().ready


@pytest.mark.one_database
def test_after_ten_minutes_without_its_gateway_only_the_fresh_order_sounds(airfield):
    field = airfield(sirens(3))
    field.masts.down.add(EUI)
    old, _ = order(field, seconds=60)
    field.run(600, 10)
    assert shown() == [("gateway", None)] and field.counts(old) == {"unknown": 3}
    order(field, "attention-all")
    field.run(5)
    field.masts.down.clear()
    field.run(40)
    assert {tuple(each.starts) for each in field.units.values()} == {("attention-all",)}
    alarms.accept(overview.alarms(), "duty")
    field.run(30, 0.5)
    assert shown() == []


def test_a_unit_that_hears_nothing_is_an_alarm_within_100_seconds(airfield):
    field = airfield(sirens(4))
    field.modems["S0"].antenna.channels = frozenset()  # it could still be heard, if it spoke
    field.until(lambda: shown() == [("offline", "S0")], 100, 0.5)
    assert not unit().ready and unit("S1").ready


def test_a_fault_comes_with_the_next_heartbeat_and_quiet_units_stay_ready(airfield):
    field = airfield(sirens(4))
    field.units["S0"].sense(Readings(faults=Fault.FUSE))
    field.until(lambda: shown() == [("fuse", "S0")], 40, 0.5)
    since = field.t
    field.lose(0.1)
    field.run(900, 10)
    assert shown() == [("fuse", "S0")] and not field.frames(TIME_REPLY, since)
    assert (unit().health.rssi_dbm, unit("S1").ready) == (-100, True)


def test_a_unit_with_both_links_sounds_once_and_shows_each_link(airfield):
    field = airfield(sirens(2, *BOTH))
    assert links_of(unit()) == {"mqtt": True, "lora": True} and not field.frames(TIME_REPLY)
    order(field, seconds=20)
    field.run(80, 0.5)
    assert field.frames(ORDER) and field.units["S0"].starts == ["air-raid"]

    field.cut.add("S0")
    field.lose(1, "S1")
    field.run(800, 10)
    assert sorted(shown()) == [("lora-link", "S1"), ("mqtt-link", "S0")]
    assert links_of(unit()) == {"mqtt": False, "lora": True} and unit().ready
    activation, _ = order(field, "attention-all")
    field.until(lambda: field.counts(activation) == {"sounded": 2}, 15)
    assert field.horns() == {"S0": "attention-all", "S1": "attention-all"}


def test_lora_goes_on_when_the_broker_is_away(airfield):
    field = airfield(sirens(2, *BOTH))
    field.ready, field.cut = False, set(field.units)
    order(field)
    field.until(lambda: len(field.horns()) == 2, 1.5)


@pytest.mark.one_database
def test_overlapping_gateways_take_turns(airfield):
    field = airfield(sirens(10), sirens(10, cells=OTHER, first=10))
    field.air.mishaps.clear()
    activation, at = order(field)
    field.until(lambda: field.counts(activation) == {"sounded": 20}, 20)
    field.run(70, 0.5)
    assert max(field.started_at.values()) - at < 2 and not field.air.mishaps["collision"]
    for (_, one), (_, other) in combinations(field.masts.log, 2):
        assert one.end <= other.start or other.end <= one.start


def test_a_backup_gateway_serves_when_the_first_has_lost_its_antenna(airfield):
    field = airfield(sirens(3, "gateway,backup_gateway", f"{EUI},{OTHER}"))
    field.masts.radios[EUI].antenna.loss = 1
    activation, _ = order(field)
    field.until(lambda: len(field.horns()) == 3, 2)
    field.run(200, 2)
    assert field.counts(activation) == {"sounded": 3} and unit().ready


@pytest.mark.one_database
def test_tests_cannot_spend_the_reserve_and_a_refusal_is_shown(airfield):
    field = airfield(sirens(2), frequency_mhz=869.85, power_dbm=14)  # 1 %: 36 s an hour
    for _ in range(30):
        order(field, "test", "silent", seconds=5)
        field.run(5, 0.5)
    assert ("airtime", None) in shown()
    assert sum(b.end - b.start for _, b in field.masts.log) <= 0.7 * 36

    field.restart_worker()  # which must not forget what was spent
    field.run(2)
    since, (activation, _) = field.t, order(field, "test", "test")
    field.run(5)
    assert not field.horns() and not field.frames(ORDER, since)
    activation, _ = order(field)
    field.until(lambda: len(field.horns()) == 2, 1.5)
    field.run(60, 0.5)
    stop(activation.pk, actor="test")
    field.until(lambda: not field.horns(), 2)


@pytest.mark.one_database
def test_no_hour_exceeds_the_duty_cycle_of_a_gateway_or_a_unit(airfield):
    field = airfield(sirens(3), duty=0.02, uplink_duty=0.002)
    field.chores.clear()
    field.lose(1, "S0")  # it never confirms, so repeats never end
    for _ in range(13):
        for _ in range(2):
            order(field, seconds=40)
        field.run(40, 2)
        field.run(260, 20)
    sent = [(burst.start, burst.end) for _, burst in field.masts.log]
    assert 0.8 * 72 < most_in_an_hour(sent) <= 72
    assert not field.dispatcher.links.lora.states()[EUI].refusal
    radio = field.masts.radios[EUI].settings
    own = [
        (at, at + radio.up_s(len(f))) for n, at, f, mhz in field.uplinks if n == "S1" and mhz < 868
    ]
    assert most_in_an_hour(own) <= 7.2


def test_a_new_signing_key_reaches_units_by_radio(airfield):
    field = airfield(sirens(3))
    rotate_key(actor="test")
    newest = load_keys().signer.key_id
    field.until(lambda: all(u.trust.verifier.key_id == newest for u in field.units.values()), 45)
    order(field)
    field.until(lambda: len(field.horns()) == 3, 3)
