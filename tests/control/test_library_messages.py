import io
import time
from datetime import timedelta

import miniaudio
import numpy as np
import pytest
import soundfile
from django.utils import timezone

from control import ControlError
from control.library import messages, microphone, sound_files, store
from control.logbook.models import Entry
from control.signals import SIGNALS
from control.signals.programme import decode
from tests.support.sound import Recording, gaps_s, lengths_s, saved, sine

pytestmark = pytest.mark.usefixtures("keys")


def add(data, name="flood"):
    return messages.add(name, data, origin="flood.wav", actor="test")


def heard(message):
    """Through the decoder that units use."""
    return Recording(decode(store.read_file(message.sha256)) / 32768, 22_050)


def two_notes(rate_hz):
    quiet = np.zeros(rate_hz // 2)
    return np.concatenate([quiet, sine(1, 500, rate_hz), quiet, sine(1, 900, rate_hz), quiet])


@pytest.mark.parametrize(
    ("format", "subtype", "rate_hz", "gains"),
    [
        ("WAV", "PCM_U8", 8000, [1]),
        ("WAV", "ULAW", 8000, [1]),
        ("WAV", "PCM_16", 12_345, [0.02]),
        ("WAV", "PCM_16", 44_100, [1, -1]),
        ("WAVEX", "PCM_24", 96_000, [0, 1]),
        ("WAV", "FLOAT", 48_000, [5]),
        ("AIFF", "PCM_16", 44_100, [1, 1]),
        ("FLAC", "PCM_24", 44_100, [1, 1]),
        ("MP3", None, 44_100, [1, 1]),
        ("OGG", "VORBIS", 32_000, [1]),
        ("OGG", "OPUS", 48_000, [1]),
    ],
)
def test_any_usual_file_becomes_the_same_trimmed_message(format, subtype, rate_hz, gains):
    sound = heard(add(saved(np.outer(two_notes(rate_hz), gains), rate_hz, format, subtype)))
    spans = sound.spans_s(above_db=-25)
    assert spans[0, 0] < 0.1 and sound.seconds < 2.75
    assert [*lengths_s(spans), *gaps_s(spans)] == pytest.approx([1, 1, 0.5], abs=0.05)
    notes = sound.between(0.2, 0.9), sound.between(1.7, 2.4)
    assert [note.pitch_hz for note in notes] == pytest.approx([500, 900], abs=3)
    assert [note.levels_db().mean() for note in notes] == pytest.approx([-12, -12], abs=1.5)


def test_an_mp3_is_read_without_dropouts():
    data = saved(sine(4, 500), format="MP3")
    assert sound_files.read(data) == pytest.approx(soundfile.read(io.BytesIO(data))[0], abs=1e-3)


def test_an_mp3_that_does_not_state_its_length_is_read_to_its_end():
    # Noise takes more bits than a tone, so a guess from the first frame falls short.
    sound = np.r_[np.random.default_rng(0).normal(0, 0.1, 11_025), sine(4, 500)]
    data = saved(sound, format="MP3")
    headless = data[data.index(data[:2], 100) :]
    assert b"Xing" not in headless and soundfile.info(io.BytesIO(headless)).duration < 3
    read = Recording(sound_files.read(headless), 22_050)
    assert (read.seconds, read.between(3, 4).pitch_hz) == pytest.approx((4.5, 500), abs=0.15)


@pytest.mark.parametrize("format", ["MP3", "OGG"])
def test_of_files_joined_end_to_end_the_second_is_not_lost_unnoticed(format):
    with pytest.raises(ControlError, match="several files joined"):
        add(saved(sine(1, 500), format=format) + saved(sine(1, 900), format=format))


def test_a_wav_file_written_to_a_pipe_is_not_taken_for_a_cut_one():
    data = saved(sine(1, 500))
    assert add(data[:40] + b"\xff" * 4 + data[44:]).seconds == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("format", "subtype"),
    [("WAV", None), ("AIFF", None), ("FLAC", None), ("MP3", None), ("OGG", None), ("OGG", "OPUS")],
)
def test_a_file_that_was_cut_short_is_refused(format, subtype):
    data = saved(np.random.default_rng(0).normal(0, 0.1, 72_000), 24_000, format, subtype)
    with pytest.raises(ControlError, match=r"flood\.wav: .*cut short"):
        add(data[: len(data) * 4 // 5])


BAD_FILES = {
    "not a readable": lambda: b"Flood warning",
    "M4A": lambda: b"\0\0\0\x20ftypM4A " + bytes(100),
    "empty": lambda: saved(np.zeros(0)),
    "silent": lambda: saved(np.zeros(22_050)),
    "too short": lambda: saved(np.pad(sine(0.05, 500), 9000)),
    "not numbers": lambda: saved(np.full(9000, np.nan), subtype="FLOAT"),
    "over 25 MB": lambda: bytes(25_000_001),
    "longer than a message": lambda: saved(np.zeros(4000 * 600), 4000, "FLAC"),
    "the limit is 60 s": lambda: saved(sine(61, 500)),
    "silence of 11": lambda: saved(np.r_[sine(1, 500), np.zeros(11 * 22_050), sine(1, 500)]),
    "at most 8 channels": lambda: saved(np.zeros((100, 9))),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_named_with_its_cause_and_the_earlier_message_stays(cause):
    earlier = add(saved(sine(1, 500)))
    with pytest.raises(ControlError, match=rf"flood\.wav: .*{cause}"):
        add(BAD_FILES[cause]())
    assert store.find_message("flood") == earlier


def test_a_replaced_message_stays_on_the_units_while_an_order_could_name_it(monkeypatch):
    old, new = add(saved(sine(1, 500))), add(saved(sine(1, 900)))
    assert store.find_message("flood") == new
    messages.remove("flood", actor="test")
    assert not store.messages() and list(store.contents().messages) == [old.sha256, new.sha256]
    kinds = Entry.objects.filter(actor="test").order_by("pk").values_list("kind", flat=True)
    assert list(kinds) == ["message-added", "message-replaced", "message-removed"]
    tomorrow = timezone.now() + timedelta(days=1)
    monkeypatch.setattr(timezone, "now", lambda: tomorrow)
    other = add(saved(sine(1, 500)), "other")
    assert list(store.contents().messages) == [other.sha256]


def test_a_full_library_takes_a_replacement_but_no_more(monkeypatch):
    monkeypatch.setattr(messages, "MAX_MESSAGES", 1)
    add(saved(sine(1, 500)))
    new = add(saved(sine(1, 900)))
    with pytest.raises(ControlError, match="Remove one first"):
        add(saved(sine(1, 500)), "other")
    assert list(store.messages()) == [new]


def test_a_long_message_may_go_with_a_warning_but_not_with_evacuation():
    message = add(saved(sine(8.5, 500)))
    store.check_pair(SIGNALS["air-raid"], message)
    with pytest.raises(ControlError, match="leaves 8 s for speech"):
        store.check_pair(SIGNALS["evacuate"], message)


def test_typed_languages_are_spoken_in_turn_and_only_once():
    texts = {"uk": "Повітряна  тривога!\x01", "en": "Air raid."}
    both = messages.speak("raid", texts, actor="test")
    alone = messages.speak("alone", {"en": texts["en"]}, actor="test")
    assert both.text == "Повітряна тривога!\nAir raid."
    assert both.seconds > alone.seconds + 1.5 and heard(both).levels_db().max() > -12
    revision = store.revision()
    assert messages.speak("raid", texts, actor="test") == both and store.revision() == revision


@pytest.mark.parametrize(
    ("name", "texts", "cause"),
    [
        ("Flood!", {"en": "Flood"}, "lower-case"),
        ("flood", {}, "at least one of: uk, en"),
        ("flood", {"de": "Flut"}, "Unknown language 'de'"),
        ("flood", {"en": " ... "}, "no words"),
        ("flood", {"en": "Go to the shelter on Хрещатик"}, "Cyrillic.*Хрещатик"),
        ("flood", {"en": "a" * 1001}, "at most 1,000"),
    ],
)
def test_a_text_that_cannot_be_spoken_is_refused(name, texts, cause):
    with pytest.raises(ControlError, match=cause):
        messages.speak(name, texts, actor="test")


def test_a_dead_microphone_makes_no_message():
    data = microphone.record(lambda: time.sleep(0.2), [miniaudio.Backend.NULL])
    with pytest.raises(ControlError, match=r"it is (silent|empty)"):
        add(data)
