import json

import numpy as np
from pytest import approx

from planning.acoustics import speech
from planning.report.summary import summarise
from tests.support.studies import MODEL, at

VOICE = {**MODEL, "voice": True}
SOFT = {**VOICE, "level_db": 82}  # about 65 dB of speech at 100 m, too soft to mask itself


def test_annex_m_of_iec_60268_16(shared_data):
    example = json.loads((shared_data / "sti_annex_m.json").read_text())

    def share(when):
        levels_db = np.array([example[f"{when}_speech_db"], example[f"{when}_noise_db"]])
        return speech.audible_share(*10 ** (levels_db / 10))

    transfer = np.array(example["measured_mtf"]) / share("measured") * share("operational")
    indices = speech.band_indices(transfer)
    assert indices == approx(example["expected_mti"], abs=0.005)
    assert speech.sti(indices) == approx(example["expected_sti"], abs=0.005)


def test_speech_as_loud_as_the_noise_is_just_at_the_limit():
    equal = np.full(7, 10 ** (62 / 10))
    sti = speech.sti(speech.band_indices(speech.audible_share(equal, equal)[None]))
    assert (sti, speech.cis(sti)) == approx((0.5, 0.7), abs=0.002)


def test_noise_lowers_intelligibility_by_a_thirtieth_a_decibel(town):
    quiet, loud = (town.assess(model=[SOFT], noise={"default_db": db}) for db in (62, 68))
    assert at(quiet.study, quiet.sti - loud.sti, 100) == approx(6 / 30, abs=0.015)


def test_a_neighbour_that_arrives_late_hurts_and_one_in_step_does_not(town):
    keys = {"model": [SOFT], "ground": {"default_factor": 0}, "noise": {"default_db": 20}}
    alone = town.assess(sirens=town.vector("one.gpkg", [(-100, 0)]), **keys)
    pair = town.assess(sirens=town.vector("two.gpkg", [(-100, 0), (100, 0)]), **keys)
    assert at(pair.study, pair.sti, 0) == approx(at(alone.study, alone.sti, 0), abs=0.02)

    # 20 m off the middle, the second comes 40 m late with (80 / 120)² of the energy.
    echo = 4 / 9 * np.exp(-2j * np.pi * speech.MODULATIONS_HZ * 40 / 340)
    transfer = np.abs(1 + echo) / (1 + 4 / 9)
    expected = np.mean(np.clip(10 * np.log10(transfer / (1 - transfer)), -15, 15) + 15) / 30
    assert at(pair.study, pair.sti, -20) == approx(expected, abs=0.03)
    assert expected < 0.75 < 0.95 < at(alone.study, alone.sti, -20)


def test_the_summary_counts_those_who_hear_the_signal_but_not_the_words(town):
    homes = town.vector("p.gpkg", [(100, 0), (700, 0)], count=[10, 5])
    plan = town.assess(model=[{**VOICE, "speech_below_db": 25}], population=homes)
    found = summarise(plan)["speech"]
    assert (found["people_intelligible"], found["people_covered_unintelligible"]) == (10, 5)
    assert summarise(town.assess())["speech"] is None


def test_measured_speech_passes_on_its_mean_less_one_deviation():
    clear = speech.judge([0.80, 0.82, 0.84])
    assert (clear.mean_less_deviation, clear.passes, clear.repeat) == (approx(0.80), True, False)
    assert clear.interval_95 == approx((0.7703, 0.8697), abs=1e-4)  # Student's t is 4.303
    uneven = speech.judge([0.65, 0.75, 0.85])
    assert (uneven.passes, uneven.repeat) == (False, True)
    poor = speech.judge([0.50, 0.52, 0.54])
    assert (poor.passes, poor.repeat) == (False, False)
