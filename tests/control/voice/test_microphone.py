"""Live speech and routine announcements, by what the loudspeakers play."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from control import ControlError
from control.dispatch.activations import Conflict, UnknownActivation, activate
from control.dispatch.routine import Unavailable
from control.dispatch.scope import EVERYWHERE
from control.feeds.cap.publishing import index
from control.fleet.models import Unit
from control.fleet.rotation import rotate_key
from control.health.faults import standing
from control.health.overview import units_with_health
from control.protocol import Abilities, Profile, Readings, Signer, Speech
from control.upkeep import worker as upkeep
from control.upkeep.models import Run
from control.upkeep.schedules import set_schedule
from control.voice import channels, microphone, sender
from tests.support.hall import VOICE_HZ, mu_law
from tests.support.sound import sine

LINKED, ALL = ("Hall", "Office"), ("Hall", "Office", "Store")
EVACUATE = "chime fire chime fire sweep"


def each(units, words):
    return dict.fromkeys(units, words)


def announce(region="plant"):
    return activate([region], None, "routine", actor="duty", message="lunch")[0]


def dead_microphones():
    return list(standing().filter(kind="console-microphone").values_list("detail", flat=True))


@pytest.mark.parametrize("signal", ["air-raid", "evacuate", "earthquake"])
def test_the_microphone_is_above_every_other_broadcast_in_its_regions_alone(plant, signal):
    keyed = plant.key("hall")
    activate(["town"], signal, "live", actor="other")
    heard = plant.speak(keyed, 3)
    assert heard["Hall"] == "voice" and heard["Store"] not in ("", "voice")
    plant.release(keyed)
    assert plant.listen(4)["Hall"] == heard["Store"]


def test_speech_comes_out_clean_and_within_half_a_second(plant):
    keyed, keyed_s = plant.key("hall"), plant.now_s
    plant.speak(keyed, 3)
    ((sound, rate_hz),) = plant.units["Hall"].pieces(keyed_s, plant.now_s)
    assert plant.now_s - keyed_s - len(np.trim_zeros(sound, "f")) / rate_hz <= 0.5
    power = np.abs(np.fft.rfft(sound[-2 * rate_hz :])) ** 2
    assert 10 * np.log10(power[2 * VOICE_HZ] / (power.sum() - power[2 * VOICE_HZ])) > 25
    assert plant.counts(keyed) == {"sounded": 1}


def test_it_is_compressed_and_only_signed_fresh_speech_is_played(plant, monkeypatch, keys):
    frames = []
    monkeypatch.setattr(sender, "publish", lambda frame, to: frames.append(frame))
    keyed, hall = plant.key("hall"), plant.units["Hall"]
    assert plant.speak(keyed, 1) == {}
    assert sum(map(len, frames)) * 8 < 80_000  # of the 256,000 bits that the second holds
    speech = hall.verifier.open(frames[-1])
    assert isinstance(speech, Speech)
    forged = Signer(keys.network, bytes(32)).sign(speech)
    altered = frames[-1][:200] + bytes([frames[-1][200] ^ 1]) + frames[-1][201:]
    late = keys.signer.sign(replace(speech, time_ms=speech.time_ms - 4000))
    for frame in (forged, forged[:5] + frames[-1][5:7] + forged[7:], altered, late):
        hall.receive(frame)
    assert plant.listen(0.5) == {} and hall.starts == []
    hall.receive(frames[-1])
    assert hall.starts == ["microphone"]


def test_lost_doubled_and_swapped_packets_leave_the_rest_in_place(plant, monkeypatch):
    frames = []
    monkeypatch.setattr(sender, "publish", lambda frame, to: frames.append(frame))
    keyed, hall = plant.key("hall"), plant.units["Hall"]
    plant.run(0.25)
    steps = np.repeat([0.1, 0.2, 0.3, 0.4, 0.5], 2000) * 2 * sine(0.625, VOICE_HZ, 16_000)
    microphone.speak(keyed.pk, 0, mu_law(steps), actor="duty")
    for place in (0, 2, 1, 1, 4):
        hall.receive(frames[place])
    plant.run(1)
    ((sound, _),) = hall.pieces(0, plant.now_s)
    levels = sound[:12_000].reshape(-1, 2000).std(axis=1) * 2**0.5
    assert levels == pytest.approx([0.1, 0.2, 0.3, 0, 0.5, 0], abs=0.02)


def test_units_that_trust_an_older_key_carry_speech_too(plant):
    plant.chores, plant.dispatcher._supply.send = [], lambda *_: None
    rotate_key(actor="admin")
    plant.run(1.5)
    assert plant.speak(plant.key("hall"), 2) == {"Hall": "voice"}


@pytest.mark.parametrize("server_too", [False, True])
def test_the_channel_closes_by_itself_if_the_console_vanishes(plant, server_too):
    activate(["town"], "air-raid", "live", actor="other")
    keyed = plant.key("hall")
    plant.speak(keyed, 1)
    plant.cut, plant.chores = (set(ALL), []) if server_too else (set(), plant.chores)
    plant.run(3.5)
    assert plant.listen(3)["Hall"] == "wail"
    if not server_too:
        with pytest.raises(Conflict, match="No sound came from the console"):
            plant.speak(keyed, 1)


def test_an_alarm_does_not_give_way_to_a_channel_on_which_nothing_comes(plant):
    plant.act("confirm", "hall")
    plant.key("hall")
    assert plant.listen(23) == {"Hall": EVACUATE}


def test_a_dead_microphone_is_a_fault_until_it_is_heard_and_the_alarm_comes_back(plant):
    plant.act("confirm", "hall")
    keyed = plant.key("hall")
    with pytest.raises(Conflict, match="dead"):
        plant.speak(keyed, 6, np.zeros(4000))
    assert plant.listen(23) == {"Hall": EVACUATE} and dead_microphones() == ["duty"]
    microphone.report(works=False, actor="other")
    plant.speak(plant.key("hall"), 1)
    assert dead_microphones() == ["other"]


def test_a_key_that_sticks_keeps_an_alarm_silent_for_ten_seconds_at_most(plant):
    plant.act("confirm", "hall")
    keyed = plant.key("hall")
    plant.speak(keyed, 2)
    with pytest.raises(Conflict, match="Nothing was said"):
        plant.speak(keyed, 10.5, np.zeros(4000))
    assert plant.listen(4) == {"Hall": "sweep"}


def test_units_that_cannot_carry_speech_are_named_and_keep_their_alarm(plant):
    plant.units["Office"].profile = Profile(Abilities(speaker=False, motor_step_s=2))
    plant.units["Office"].sense()
    plant.activate("town")
    Unit.objects.filter(name="Store").update(links="lora")  # only now, as the bench has no radio
    assert [unit.name for unit in units_with_health() if not unit.speech] == ["Office", "Store"]
    keyed = plant.key("plant")
    assert plant.speak(keyed, 3) == {"Hall": "voice", "Office": "wail", "Store": "wail"}
    assert keyed.warnings == ["Cannot carry speech: Office, Store."]
    assert plant.counts(keyed) == {"sounded": 1, "failed": 2}
    with pytest.raises(ControlError, match="No unit there can carry speech"):
        plant.key("store")


def test_one_person_speaks_at_a_time_and_only_on_their_own_channel(plant, monkeypatch):
    keyed = plant.key("hall")
    with pytest.raises(Conflict, match="duty has the channel"):
        plant.key("plant", actor="other")
    with pytest.raises(UnknownActivation):
        microphone.speak(keyed.pk, 0, b"x", actor="other")
    for offset, sound, cause in ((0, bytes(16_001), "1 to 16,000"), (64_000, b"x", "ahead")):
        with pytest.raises(ControlError, match=cause):
            microphone.speak(keyed.pk, offset, sound, actor="duty")
    assert plant.speak(plant.key("plant"), 2) == each(ALL, "voice")
    monkeypatch.setitem(channels.MAX_UNITS, keyed.signal_code, 2)
    with pytest.raises(ControlError, match="up to 2 units"):
        plant.key("plant")


def test_the_microphone_stops_the_recorded_alarm_and_a_timer_waits_for_its_release(plant):
    plant.trip("hall-smoke")
    plant.skip(118)
    keyed = plant.key("hall")
    heard = plant.speak(keyed, 8)
    assert heard["Hall"] == "voice" and "fire" not in heard["Office"]
    plant.release(keyed)
    assert plant.listen(22) == each(LINKED, EVACUATE)


def test_the_timer_for_all_zones_waits_for_its_release_too(plant):
    plant.act("confirm", "hall")
    plant.skip(59)
    keyed = plant.key("hall")
    assert plant.speak(keyed, 4) == {"Hall": "voice"}
    plant.release(keyed)
    assert plant.listen(22) == {"Hall": "sweep"} | each(ALL[1:], EVACUATE)


@pytest.mark.parametrize(
    ("actions", "after"),
    [(["announce"], {}), (["announce", "false-alarm"], {}), (["confirm"], {"Hall": "sweep"})],
    ids=["announcement", "false alarm", "confirmed"],
)
def test_after_the_microphone_there_is_silence_or_the_sweep_alone(plant, actions, after):
    for action in actions:
        plant.act(action, "hall")
    plant.run(2)
    keyed = plant.key("hall")
    assert plant.speak(keyed, 2) == {"Hall": "voice"}
    plant.release(keyed)
    assert plant.listen(40) == after
    assert plant.units["Hall"].starts[-1 - len(after)] == "microphone"


def test_an_alarm_that_began_under_the_microphone_is_heard_in_full_after_it(plant):
    keyed = plant.key("store")
    plant.speak(keyed, 1)
    plant.trip("store-smoke")
    assert plant.speak(keyed, 1) == {"Store": "voice"}
    plant.release(keyed)
    assert plant.listen(11.5) == {"Store": "chime checking chime checking"}


def test_an_emergency_cuts_a_routine_microphone_which_must_be_keyed_again(plant):
    keyed = plant.key("plant", emergency=False)
    assert plant.speak(keyed, 2) == each(ALL, "voice")
    plant.trip("store-smoke")
    with pytest.raises(Conflict, match="An emergency has cut it"):
        plant.speak(keyed, 1)
    assert plant.listen(11.5) == {"Store": "chime checking chime checking"}
    plant.release(keyed)
    with pytest.raises(Unavailable, match="in an emergency 1"):
        plant.key("store", emergency=False)
    assert plant.speak(plant.key("plant"), 2) == each(ALL, "voice")


def test_an_announcement_is_a_gong_and_its_message_once_and_is_not_published(plant):
    announce()
    assert plant.listen(30) == each(ALL, "gong lunch")
    plant.speak(plant.key("hall"), 1)
    plant.trip("store-smoke")
    assert b"<entry>" not in index(EVERYWHERE, str)


def test_an_emergency_cuts_an_announcement_in_its_zones_for_good(plant):
    announce()
    plant.run(0.5)
    activate(["hall"], "air-raid", "live", 2, actor="duty")
    assert plant.listen(10) == {"Hall": "wail"} | each(ALL[1:], "gong lunch")


def test_no_announcement_is_made_in_a_zone_whose_alarm_is_silent(plant):
    plant.trip("hall-smoke")
    plant.act("silence")
    assert announce().warnings == ["Units left out: in an emergency 2."]
    assert plant.listen(8) == {"Store": "gong lunch"}


def test_routine_use_spares_the_battery_and_an_emergency_does_not(plant):
    plant.units["Hall"].sense(Readings(mains=False, battery_percent=100))
    plant.units["Office"].sense(Readings(mains=True, battery_percent=10))
    plant.run()
    announce()
    assert plant.listen(8) == {"Store": "gong lunch"}
    keyed = plant.key("plant", emergency=False)
    assert plant.speak(keyed, 2) == {"Store": "voice"}
    plant.cut = {"Store"}  # so that only the unit knows
    plant.units["Store"].sense(Readings(mains=False))
    assert plant.units["Store"].horn is None
    plant.cut = set()
    assert plant.speak(plant.key("plant"), 2) == each(ALL, "voice")


def test_a_scheduled_announcement_plays_on_time_and_is_skipped_in_an_emergency(plant):
    def schedule(minutes):
        at = (plant.now + timedelta(minutes=minutes)).replace(second=0, microsecond=0)
        when = {"when": f"daily at {at:%H:%M}", "zone": "UTC"}
        set_schedule("noon", regions=["plant"], mode="routine", message="lunch", **when, actor="-")
        return (at - plant.now).total_seconds()

    plant.chores.append(upkeep.step)
    wait_s, since_s = schedule(2), plant.now_s
    plant.skip(wait_s - 1)
    assert plant.heard(since_s) == {} and plant.listen(10, 0.5) == each(ALL, "gong lunch")
    wait_s = schedule(1.5)
    plant.activate("store", seconds=5)
    plant.skip(wait_s - 2)
    assert plant.listen(10, 0.5) == {}
    assert list(Run.objects.order_by("pk").values_list("outcome", flat=True)) == ["ran", "skipped"]


@pytest.mark.parametrize(("seconds", "cut"), [(0.25, set()), (2, {"Hall"})], ids=["tap", "unheard"])
def test_speech_that_a_zone_has_not_heard_leaves_its_alarm_as_it_was(plant, seconds, cut):
    plant.act("confirm", "hall")
    plant.run(1)
    keyed, plant.cut = plant.key("hall"), cut
    plant.speak(keyed, seconds)
    plant.release(keyed)
    plant.cut = set()
    assert "fire" in plant.listen(8)["Hall"]


def test_a_locked_database_is_not_taken_for_a_vanished_console(plant):
    keyed = plant.key("hall")
    plant.speak(keyed, 1)
    asked_at = plant.now = plant.now + timedelta(seconds=3.5)
    plant.now += timedelta(seconds=1)  # the wait for the lock
    channels.watch(asked_at)
    assert plant.speak(keyed, 2) == {"Hall": "voice"}


@pytest.mark.parametrize("message", ["earthquake", "site-fire"])
def test_an_alarms_message_cannot_be_announced_as_routine(plant, message):
    with pytest.raises(ControlError, match="kept for an alarm"):
        activate(["town"], None, "routine", actor="duty", message=message)
