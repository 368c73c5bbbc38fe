"""miniaudio's null device stands in for a sound card: it draws samples in real time."""

import miniaudio
import numpy as np
import pytest

from control.signals import SIGNALS
from control.signals.synthesis import RATE_HZ, samples
from control.unit.outputs import OutputError
from control.unit.sound_card import REAL_BACKENDS, SoundCard
from tests.support.processes import wait_until


class TappedCard(SoundCard):
    """Keeps what the device draws."""

    drawn = b""

    def _stream(self, signal):
        stream = super()._stream(signal)
        count = yield next(stream)
        while True:
            sound = stream.send(count)
            self.drawn += sound
            count = yield sound

    def heard(self):
        return np.frombuffer(self.drawn, dtype=np.int16)


@pytest.fixture
def card():
    card = TappedCard([miniaudio.Backend.NULL])
    yield card
    card.silence()


def test_it_plays_the_signal_without_a_break_when_its_end_moves(card):
    card.play(SIGNALS["air-raid"], 60)
    wait_until(lambda: len(card.heard()) > RATE_HZ / 10)
    card.play(SIGNALS["air-raid"], 120)
    so_far = len(card.heard())
    wait_until(lambda: len(card.heard()) > so_far + RATE_HZ / 10)
    card.silence()
    assert np.array_equal(card.heard(), samples(SIGNALS["air-raid"], 0, len(card.heard())))


def test_it_cuts_off_though_nobody_silences_it(card):
    card.play(SIGNALS["all-clear"], 1)
    wait_until(lambda: card.heard().any())
    wait_until(lambda: not card.heard()[-RATE_HZ // 4 :].any())
    assert not card.faults()


def test_a_missing_card_is_a_failure_and_never_the_null_device():
    assert miniaudio.Backend.NULL not in REAL_BACKENDS
    card = SoundCard([miniaudio.Backend.WEBAUDIO])
    assert card.faults()
    with pytest.raises(OutputError):
        card.play(SIGNALS["test"], 1)
