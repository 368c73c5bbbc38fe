import wave

import numpy as np
import pytest

from control.signals import SIGNALS
from control.signals.programme import Programme
from control.signals.synthesis import RATE_HZ, samples

WINDOW_S = 0.02


def levels_db(sound):
    width = round(WINDOW_S * RATE_HZ)
    windows = sound[: len(sound) // width * width].reshape(-1, width) / 32768
    return 10 * np.log10((windows**2).mean(axis=1) + 1e-12)


def spans_s(name, seconds):
    """The lengths of the sounds and silences in turn, starting with a sound."""
    on = levels_db(samples(SIGNALS[name], 0, seconds * RATE_HZ)) > -70
    assert on[0]
    return np.diff([0, *np.flatnonzero(np.diff(on)) + 1, len(on)]) * WINDOW_S


def test_evacuation_is_three_half_second_pulses_and_a_pause():
    assert spans_s("evacuate", 12) == pytest.approx([0.5, 0.5, 0.5, 0.5, 0.5, 1.5] * 3, rel=0.1)


def test_attention_all_is_intermittent_and_never_silent_for_ten_seconds():
    silences = spans_s("attention-all", 60)[1::2]
    assert len(silences) > 1 and silences.max() < 10


@pytest.mark.parametrize("name", ["attention-all", "air-raid", "all-clear", "test"])
def test_a_signal_rises_by_no_more_than_30_db_in_half_a_second(name):
    levels = levels_db(samples(SIGNALS[name], 0, round(1.9 * RATE_HZ)))[1:]
    half_second = round(0.5 / WINDOW_S)
    assert (levels[half_second:] - levels[:-half_second]).max() <= 30
    assert levels[0] < levels[-1] - 40 and levels[-1] > -10


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_neither_clips_nor_clicks(name):
    sound = samples(SIGNALS[name], 0, 32 * RATE_HZ) / 32768
    assert np.abs(sound).max() < 0.99
    assert np.abs(np.diff(sound)).max() < 0.45


def test_a_rendered_file_is_what_a_unit_plays(tmp_path):
    Programme(SIGNALS["all-clear"]).write_wav(2.5, tmp_path / "out.wav")
    with wave.open(str(tmp_path / "out.wav")) as wav:
        assert wav.getnframes() / wav.getframerate() == 2.5
        sound = np.frombuffer(wav.readframes(wav.getnframes()), dtype=np.int16)
    assert np.array_equal(sound, samples(SIGNALS["all-clear"], 0, len(sound)))
    assert np.abs(np.fft.rfft(sound[-RATE_HZ:])).argmax() == 450


def test_signals_have_codes_and_patterns_of_their_own():
    assert len({s.code for s in SIGNALS.values()}) == len(SIGNALS)
    usual = [s for s in SIGNALS.values() if not s.preset]
    assert len({s.pattern for s in usual}) == len(usual)
