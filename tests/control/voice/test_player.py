"""The player, watermarks and data codes, by what the loudspeakers play."""

import numpy as np
import pytest
import soxr
from scipy.signal import sawtooth

from control import ControlError
from control.dispatch.activations import Conflict, activate
from control.dispatch.areas import Area
from control.dispatch.routine import Unavailable
from control.dispatch.scope import OutOfScope, Scope
from control.fleet.models import Region
from control.library import messages, speech
from control.logbook.models import Entry
from control.signals import SIGNALS
from control.signals.synthesis import samples
from control.voice import packets, player, recordings
from control.voice.models import Recording
from control.voice.playback import Playback
from tests.support.hall import add_recording, decoded, marked, murmur
from tests.support.sound import saved

ALL = "Hall", "Office", "Store"


def play(name, region="plant"):
    return player.play(name, Area([region]), actor="duty")


def played(plant, from_s=0):
    """All that the hall's loudspeaker has given at the player's rate, less silence at its ends."""
    pieces = plant.units["Hall"].pieces(from_s, plant.now_s)
    return np.trim_zeros(np.concatenate([sound for sound, hz in pieces if hz == 48_000]))


def spoken(text="Trains to the airport leave from platform four. Mind the gap, please."):
    return soxr.resample(speech.synthesise("en", text), 22_050, 48_000)


@pytest.mark.parametrize("rate_hz", [48_000, 44_100])
def test_a_watermark_reaches_the_loudspeaker_intact(plant, rate_hz):
    sound = marked(0.5 * spoken(), "exit B")
    data = saved(soxr.resample(sound, 48_000, rate_hz), rate_hz)
    recordings.add("marked", data, emergency=False, origin="marked.wav", actor="admin")
    play("marked")
    plant.run(8)
    assert decoded(played(plant), 48_000) == ["exit B"]


def test_every_sample_arrives_once_with_only_its_level_changed(plant):
    sound = np.round(murmur(3) * 32768) / 32768
    gain = 10 ** (add_recording("notice", sound).gain_db / 20)
    play("notice")
    plant.run(20)
    assert played(plant) == pytest.approx(sound * gain, abs=2 / 32768)


@pytest.mark.parametrize("mode", ["routine", "live"])
def test_a_data_code_in_a_message_is_decoded_from_the_loudspeaker(plant, mode):
    messages.speak("gate", {"en": "Use the north gate."}, code="брама 2", actor="admin")
    activate(["hall"], "air-raid" if mode == "live" else None, mode, 14, actor="-", message="gate")
    plant.run(0.25)
    plant.skip(16)
    ((sound, rate_hz),) = plant.units["Hall"].pieces(0, plant.now_s)
    assert decoded(sound, rate_hz) == ["брама 2"]
    with pytest.raises(ControlError, match="up to 32 bytes"):
        messages.speak("gate", {"en": "Use the north gate."}, code="x" * 33, actor="admin")


@pytest.mark.parametrize("emergency", [False, True])
def test_the_microphone_works_while_the_player_plays_and_stops_it(plant, emergency):
    add_recording("notice", murmur(20), emergency=emergency)
    play("notice")
    assert plant.listen(1, 0.25) == dict.fromkeys(ALL, "recording")
    keyed = plant.key("hall", emergency=emergency)
    assert plant.speak(keyed, 2) == {"Hall": "voice"}
    with pytest.raises(Conflict, match="has the channel"):
        play("notice")
    plant.release(keyed)
    assert plant.listen(2, 0.25) == {} and plant.horns() == {}


def test_the_channel_is_open_only_while_the_player_plays(plant):
    add_recording("notice", murmur(2))
    play("notice")
    plant.run(2.5)
    assert plant.horns() == dict.fromkeys(ALL, "player")
    plant.run(1)
    assert plant.horns() == {}


def test_an_emergency_cuts_a_routine_recording_and_then_only_emergency_content_plays(plant):
    add_recording("notice", murmur(20))
    add_recording("exits", murmur(2), emergency=True)
    play("notice")
    plant.run(1)
    plant.act("confirm", "hall")
    assert plant.listen(5) == {"Hall": "chime fire"}
    with pytest.raises(Unavailable):
        play("notice", "hall")
    play("exits", "hall")
    plant.run(0.5)
    assert plant.listen(8, 0.25) == {"Hall": "recording sweep"}


def test_the_emergency_stop_cuts_off_even_a_player_that_goes_on_sending(plant):
    add_recording("notice", murmur(20))
    playing = play("notice")
    plant.run(1)
    addresses = list(playing.deliveries.values_list("pk", flat=True))
    player.cut_off(actor="chief")
    plant.run(0.25)
    plant.chores, since_s = [], plant.now_s
    playing.deliveries.filter(pk__in=addresses).update(stopped=False)  # it has not noticed
    for second in (2, 3):
        packets.send(playing, second * 48_000, (murmur(1) * 32768).astype(np.int16))
        plant.run(1)
    assert plant.heard(since_s) == {}
    playing.deliveries.update(stopped=True)
    with pytest.raises(Conflict, match="chief has cut the player off"):
        play("notice")
    keyed = plant.key("plant")
    assert plant.speak(keyed, 2) == dict.fromkeys(ALL, "voice")
    plant.release(keyed)
    with pytest.raises(OutOfScope):
        player.release(actor="warden", scope=Scope(frozenset([Region.objects.get(code="hall").pk])))
    player.release(actor="chief")
    play("notice")
    plant.chores = [Playback()]
    assert plant.listen(1, 0.25) == dict.fromkeys(ALL, "recording")


def test_its_level_cannot_pass_the_rated_input_and_a_change_is_logged(plant):
    def level_db():
        since_s = plant.now_s
        play("loud")
        plant.run(3)
        sound = played(plant, since_s)
        assert abs(sound).max() <= 0.801
        return 20 * np.log10(sound.std())

    add_recording("loud", 4 * np.sign(murmur(1.5)), subtype="FLOAT")
    assert level_db() == pytest.approx(-12, abs=0.1)
    for level in (0.1, -31, float("nan")):
        with pytest.raises(ControlError, match="rated input"):
            player.set_level(level, actor="admin")
    player.set_level(-6, actor="admin")
    assert level_db() == pytest.approx(-18, abs=0.1)
    assert Entry.objects.get(kind="player-level-set").details == {"level_db": -6}


def test_it_never_repeats_by_itself_even_across_a_restart(plant):
    add_recording("ramp", murmur(8) * np.linspace(0.2, 1, 8 * 48_000))
    play("ramp")
    plant.run(4)
    plant.playback = Playback()
    plant.run(12)
    sound = played(plant)
    levels = sound[: len(sound) // 48_000 * 48_000].reshape(-1, 48_000).std(axis=1)
    assert 7.5 < len(sound) / 48_000 <= 8 and (np.diff(levels) > 0).all()


def test_it_plays_for_a_minute_at_most_whatever_a_unit_is_sent(plant):
    with pytest.raises(ControlError, match=r"long\.wav: it lasts 60\.5 s; the limit is 60 s"):
        add_recording("long", murmur(60.5))
    add_recording("notice", murmur(5))
    plant.chores, playing = [], play("notice", "hall")
    plant.run(0.25)
    packets.send(playing, 59 * 48_000, (murmur(2) * 32768).astype(np.int16))
    plant.run(3)
    assert len(played(plant)) / 48_000 == pytest.approx(1, abs=0.001)


def alarm_signals():
    for name, signal in SIGNALS.items():
        if not signal.is_spoken:
            yield name, soxr.resample(samples(signal, 0, 4 * 22_050) / 32768, 22_050, 48_000)
    seconds = np.arange(4 * 48_000) / 48_000
    yield "a motor's wail", 0.5 * sawtooth(2 * np.pi * (400 * seconds + 30 * seconds**2))


def test_it_plays_no_alarm_signal(plant):
    words = spoken()
    for name, sound in alarm_signals():
        with pytest.raises(ControlError, match="could pass for an alarm signal"):
            add_recording("siren", np.concatenate([words[:48_000], sound]), emergency=True)
            pytest.fail(name)
    with pytest.raises(ControlError, match="no recording 'siren'"):
        play("siren")
    assert plant.listen(1) == {}


def test_a_recording_that_is_damaged_in_store_is_not_played(plant):
    add_recording("notice", murmur(2))
    Recording.objects.update(data=add_recording("other", murmur(1)).data)
    play("notice")
    assert plant.listen(3, 0.25) == {}


def test_a_new_alarm_cuts_even_an_emergency_recording(plant):
    add_recording("exits", murmur(20), emergency=True)
    play("exits", "hall")
    plant.run(1)
    plant.act("confirm", "hall")
    assert plant.listen(5) == {"Hall": "chime fire"}
