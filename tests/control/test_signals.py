"""What a loudspeaker is given, measured from the WAV file."""

import io

import numpy as np
import pytest

from control.signals import SIGNALS
from control.signals.catalogue import signal_from_table
from control.signals.evacuation import check_meaning
from control.signals.programme import Programme
from control.signals.script import Script
from tests.support.sound import WINDOW_S, Recording, gaps_s, lengths_s, sine

EVACUATIONS = ["evacuate", "evacuate-sweep", "evacuate-two-tone", "evacuate-bell"]
# Many presets share a pattern, which needs measuring only once.
UNSCRIPTED = {name: signal for name, signal in SIGNALS.items() if not signal.script}
DISTINCT = sorted({signal.pattern: name for name, signal in reversed(UNSCRIPTED.items())}.values())


def whistle(seconds):
    return (sine(seconds) * 32767).astype(np.int16)


def rendered(signal, seconds, message_s=None):
    stream = io.BytesIO()
    Programme(signal, whistle(message_s) if message_s else None).write_wav(seconds, stream)
    return Recording.of(stream.getvalue())


def own(pattern, meaning="warning", default_s=180):
    table = {"code": 1000, "name": "own", "meaning": meaning, "default_s": default_s}
    return signal_from_table({**table, "pattern": pattern})


def pulses(count, on_s=0.5, off_s=0.5, pause_s=1.5, between=None):
    pulse, rest = {"seconds": on_s, "hz": 800}, between or {}
    group = [pulse, {"seconds": off_s, **rest}] * (count - 1)
    return [*group, pulse, {"seconds": pause_s, **rest}]


@pytest.mark.parametrize("name", EVACUATIONS)
def test_evacuation_is_three_half_second_pulses_and_a_pause(name):
    spans = rendered(SIGNALS[name], 16).spans_s()
    assert lengths_s(spans) == pytest.approx([0.5] * 12, abs=0.025)
    assert gaps_s(spans) == pytest.approx(([0.5, 0.5, 1.5] * 4)[:-1], abs=0.025)


def test_evacuation_keeps_time_for_its_three_minutes():
    signal = SIGNALS["evacuate"]
    starts_s = rendered(signal, signal.default_s).spans_s()[::3, 0]
    assert starts_s == pytest.approx(range(0, 180, 4), abs=0.015)


def test_the_evacuation_variants_sweep_change_tone_and_die_away():
    def halves(name):
        sound = rendered(SIGNALS[name], 5)
        return sound.between(4, 4.25), sound.between(4.25, 4.5)

    assert [h.pitch_hz for h in halves("evacuate-two-tone")] == pytest.approx([800, 600], abs=5)
    low, high = halves("evacuate-sweep")
    assert 500 < low.pitch_hz < 850 < high.pitch_hz < 1200
    struck, ringing = halves("evacuate-bell")
    assert struck.levels_db().max() > ringing.levels_db().max() + 5


@pytest.mark.parametrize("name", DISTINCT)
def test_a_sounding_starts_softly_and_rises_by_at_most_30_db_in_half_a_second(name):
    levels = rendered(SIGNALS[name], 3).levels_db()
    # The loudest so far, since a pause between two pulses is no new start.
    reached, half_second = np.maximum.accumulate(levels), round(0.5 / WINDOW_S)
    assert (reached[half_second:] - reached[:-half_second]).max() <= 30
    assert (
        levels[1] < (-30 if SIGNALS[name].pattern[0].struck else -50)
        and reached[round(1.2 / WINDOW_S)] > -12
    )


def test_only_the_start_is_ramped():
    levels = rendered(SIGNALS["evacuate"], 9).levels_db()
    assert levels[[202, 402, 502, 802]] == pytest.approx([levels.max()] * 4, abs=1)


@pytest.mark.parametrize("name", DISTINCT)
def test_a_signal_neither_clips_nor_clicks(name):
    recording = rendered(SIGNALS[name], min(SIGNALS[name].cycle_s + 2, 32))
    assert np.abs(recording.sound).max() < 0.99
    # A click has every frequency in it, and so passes the filter that finds the whistle.
    assert not len(recording.whistle_spans_s())
    assert np.abs(np.diff(recording.sound)).max() < 0.75


def test_attention_all_is_intermittent_and_the_all_clear_is_steady():
    assert gaps_s(rendered(SIGNALS["attention-all"], 40).spans_s()) == pytest.approx([3, 3], 0.01)
    steady = rendered(SIGNALS["all-clear"], 10)
    assert steady.spans_s().tolist() == [[0, 10]]
    assert {steady.between(at, at + 1).pitch_hz for at in range(10)} == {450}


@pytest.mark.parametrize(
    "signal",
    [SIGNALS[name] for name in DISTINCT] + [own([{"seconds": 0.2, "hz": 500}, {"seconds": 60}])],
    ids=lambda signal: signal.name,
)
def test_signal_and_message_take_turns(signal):
    recording = rendered(signal, 45, message_s=2)
    spoken, sounded = recording.whistle_spans_s(), recording.signal_spans_s()
    assert len(spoken) >= 2 and 4 <= spoken[0, 0] <= 10
    assert lengths_s(spoken[:2]) == pytest.approx([2, 2], abs=0.03)
    assert gaps_s(spoken).max() <= 30
    assert gaps_s(recording.spans_s()).max() <= 10
    assert any(spoken[0, 1] < start_s < spoken[1, 0] for start_s, _ in sounded)
    assert recording.between(spoken[0, 0] + 0.1, spoken[0, 1] - 0.1).sound.max() <= 0.5


@pytest.mark.parametrize("scale", [0.9, 1, 1.1])
def test_the_longest_message_interrupts_evacuation_for_at_most_ten_seconds(scale):
    signal = own(pulses(3, 0.5 * scale, 0.5 * scale, 1.5 * scale), "evacuate")
    check_meaning(signal)
    recording = rendered(signal, 45, message_s=8)
    sounded = recording.signal_spans_s()
    sounded = sounded[lengths_s(sounded) > 0.1]  # the filter rings at the whistle's edges
    assert len(recording.whistle_spans_s()) >= 2
    assert 8 < gaps_s(sounded).max() <= 10
    assert set(np.flatnonzero(gaps_s(sounded) > 1) % 3) == {2}


def test_a_message_too_long_for_evacuation_leaves_the_signal_alone():
    heard, alone = rendered(SIGNALS["evacuate"], 20, message_s=9), rendered(SIGNALS["evacuate"], 20)
    assert np.array_equal(heard.sound, alone.sound)


def test_a_keyword_lies_wholly_inside_the_pauses():
    recording = rendered(SIGNALS["evacuate"], 24, message_s=1.3)
    spoken = recording.whistle_spans_s()
    assert lengths_s(spoken) == pytest.approx([1.3] * 5, abs=0.03)
    assert (spoken % 4 > 2.5).all()
    sounded = recording.signal_spans_s()
    starts_s = sounded[lengths_s(sounded) > 0.1, 0]
    assert starts_s == pytest.approx([at for at in range(24) if at % 4 < 3], abs=0.03)


def test_a_message_that_is_decoded_late_is_not_joined_midway():
    programme = Programme(SIGNALS["air-raid"])
    before = programme.samples(0, 7 * 22_050)
    programme.speech = whistle(3)
    sound = np.concatenate([before, programme.samples(len(before), 5 * 22_050)])
    assert lengths_s(Recording(sound / 32768, 22_050).whistle_spans_s()) == pytest.approx([3], 0.02)


@pytest.mark.parametrize(
    ("name", "spoken_at_s"),
    [
        ("detector", [4.25, 10.75, 17.25, 23.75, 30.25]),
        ("confirmed", [4.25, 10.75, 29.25]),
        ("earthquake", [1.85]),
        ("announcement", [2.25]),
    ],
)
def test_a_script_swells_and_gives_its_message_its_turns(name, spoken_at_s):
    stream = io.BytesIO()
    Script(SIGNALS[name], whistle(2)).write_wav(33, stream)
    recording = Recording.of(stream.getvalue())
    spoken = recording.whistle_spans_s()
    assert spoken[lengths_s(spoken) > 1, 0] == pytest.approx(spoken_at_s, abs=0.02)
    levels_db = recording.levels_db()[:150]
    assert (levels_db[50:] - levels_db[:-50])[1:].max() <= 30 and abs(recording.sound).max() < 0.99


def test_every_built_in_signal_means_what_it_sounds_like_and_has_its_own_code():
    for signal in SIGNALS.values():
        check_meaning(signal)
    assert len({s.code for s in SIGNALS.values()}) == len(SIGNALS)
    usual = [s for s in SIGNALS.values() if not s.preset]
    assert len({s.pattern for s in usual}) == len(usual) == 7


def test_a_preset_names_its_source_or_its_title_says_that_it_has_none():
    for signal in SIGNALS.values():
        if signal.preset not in ("", "site"):
            assert signal.source
            assert (signal.source == "unconfirmed") == ("unconfirmed" in signal.title)


@pytest.mark.parametrize(
    "pattern",
    [
        pulses(3),
        pulses(3, 0.2, 0.2, 0.6),
        pulses(3, 1, 1, 5),
        pulses(3) * 2,
        pulses(3)[2:] + pulses(3)[:2],
        pulses(3, between={"hz": 300}),
        [{"seconds": 10, "hz": 500}, {"seconds": 2}, *pulses(3)],
        [*[{"seconds": 1, "hz": 800, "struck": True}] * 3, {"seconds": 1}],
    ],
    ids=["exact", "fast", "slow", "twice", "rotated", "over a tone", "after a blast", "chimes"],
)
def test_a_warning_that_resembles_evacuation_is_refused(pattern):
    with pytest.raises(ValueError, match="resembles the evacuation signal"):
        check_meaning(own(pattern))


@pytest.mark.parametrize("pattern", [pulses(2), pulses(4), pulses(3, pause_s=0.5), pulses(3, 12)])
def test_other_pulses_may_warn_but_may_not_mean_evacuation(pattern):
    check_meaning(own(pattern))
    with pytest.raises(ValueError, match="three pulses of"):
        check_meaning(own(pattern, "evacuate"))


def test_evacuation_is_held_to_ten_per_cent_and_three_minutes():
    with pytest.raises(ValueError, match="within 10 %"):
        check_meaning(own(pulses(3, on_s=0.56), "evacuate"))
    with pytest.raises(ValueError, match="at least 180"):
        check_meaning(own(pulses(3), "evacuate", default_s=179))
