"""miniaudio's null device stands in for a sound card: it draws samples in real time."""

import math
import time
import wave

import miniaudio
import numpy as np
import pytest

from control.protocol import Fault
from control.signals import SIGNALS
from control.signals.synthesis import RATE_HZ, samples
from control.unit.hardware import sound_card
from control.unit.hardware.siren import Siren
from control.unit.hardware.sound_card import SoundCard
from control.unit.hardware.wiring import Wiring
from control.unit.outputs import OutputError
from tests.support.stand_ins import tapped_device
from tests.support.waiting import wait_until

AIR_RAID, ALL_CLEAR = SIGNALS["air-raid"], SIGNALS["all-clear"]
VOICE_HZ = 2000


@pytest.fixture
def heard(tmp_path, monkeypatch):
    path = tmp_path / "samples"
    path.touch()
    monkeypatch.setattr(miniaudio, "PlaybackDevice", tapped_device(path))
    return lambda: np.fromfile(path, dtype=np.int16)


@pytest.fixture
def siren(heard):
    siren = Siren(Wiring())
    yield siren
    siren.close()


@pytest.fixture
def draw(monkeypatch):
    """A card that draws samples only when the test does, so that a minute takes no time."""
    streams = {}

    class Device:
        running = True

        def __init__(self, **_):
            pass

        def start(self, stream):
            streams[self] = stream

        def close(self):
            streams.pop(self, None)

    def draw(seconds):
        (stream,) = wait_until(lambda: list(streams.values()), 10)
        return np.frombuffer(stream.send(round(seconds * RATE_HZ)), dtype=np.int16)

    monkeypatch.setattr(miniaudio, "PlaybackDevice", Device)
    return draw


def pitch_hz(sound):
    return np.abs(np.fft.rfft(sound)).argmax() * RATE_HZ / len(sound)


def test_it_plays_the_signal_without_a_break_when_its_end_moves(siren, heard):
    siren.play(AIR_RAID, 60)
    wait_until(lambda: len(heard()) > RATE_HZ / 10)
    siren.play(AIR_RAID, 120)
    so_far = len(heard())
    wait_until(lambda: len(heard()) > so_far + RATE_HZ / 10)
    sound = heard()
    assert np.array_equal(sound, samples(AIR_RAID, 0, len(sound)))


def test_it_cuts_off_though_nobody_silences_it(siren, heard):
    siren.play(ALL_CLEAR, 1)
    wait_until(lambda: heard().any())
    wait_until(lambda: not heard()[-RATE_HZ // 4 :].any())


def test_signal_and_message_alternate(draw, tmp_path):
    voice = 20_000 * np.sin(2 * np.pi * VOICE_HZ * np.arange(3 * RATE_HZ) / RATE_HZ)
    with wave.open(str(tmp_path / "message.wav"), "wb") as wav:
        wav.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        wav.writeframes(voice.astype(np.int16).tobytes())
    card = SoundCard()
    card.start(ALL_CLEAR, math.inf, tmp_path / "message.wav")
    wait_until(lambda: card._programme.speech is not None, 10)
    seconds = "".join("m" if pitch_hz(draw(1)) == VOICE_HZ else "s" for _ in range(40))
    assert 4 <= seconds.index("m") <= 10
    assert seconds.count("smm") >= 2 and seconds.count("mssss") >= 2


@pytest.mark.parametrize("content", [None, b"", b"RIFF, and then no sound"])
def test_a_missing_or_undecodable_message_leaves_the_signal_alone(content, draw, tmp_path, caplog):
    if content is not None:
        (tmp_path / "message").write_bytes(content)
    SoundCard().start(AIR_RAID, math.inf, tmp_path / "message")
    wait_until(lambda: "without its message" in caplog.text)
    assert np.array_equal(draw(30), samples(AIR_RAID, 0, 30 * RATE_HZ))


def test_a_card_that_stops_drawing_is_a_fault_and_is_opened_again(draw, monkeypatch):
    siren = Siren(Wiring())
    siren.play(AIR_RAID, 600)
    assert draw(1).any()
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + sound_card.STARVED_S)
    wait_until(lambda: Fault.OUTPUT in siren.faults(), 10)
    wait_until(lambda: not siren.faults(), 10)
    assert np.array_equal(draw(1), samples(AIR_RAID, 0, RATE_HZ))


def test_a_missing_card_is_a_failure_and_never_the_null_device(monkeypatch):
    assert miniaudio.Backend.NULL not in sound_card.REAL_BACKENDS
    monkeypatch.setattr(sound_card, "REAL_BACKENDS", [miniaudio.Backend.WEBAUDIO])
    siren = Siren(Wiring())
    assert Fault.OUTPUT in siren.faults()
    with pytest.raises(OutputError):
        siren.play(SIGNALS["test"], 1)
