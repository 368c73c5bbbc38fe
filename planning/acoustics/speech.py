"""The speech transmission index of IEC 60268-16, and the verdict of IEC 60849 on it.

Arrays hold the seven octaves from 125 Hz to 8 kHz along their last axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from planning.acoustics.bands import OCTAVES_HZ, Band, Spectrum, a_weight_db

Floats = NDArray[np.floating]

LEAST_CIS = 0.7
MODULATIONS_HZ = np.array([0.63, 0.8, 1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8, 10, 12.5])
BANDS = [Band.named(hz) for hz in OCTAVES_HZ[1:]]
A_WEIGHTS_DB = np.array([a_weight_db(band.hz) for band in BANDS])
# Male speech by the 2020 edition, and road traffic relative to its A-weighted total.
SPEECH = Spectrum.of(dict(zip(BANDS, (-2.5, 0.5, 0, -6, -12, -18, -24), strict=True)))
TRAFFIC_DB = np.array([-7.3, -9.1, -7.8, -2.9, -6.1, -13.8, -22.3])

_WEIGHTS = np.array([0.085, 0.127, 0.230, 0.233, 0.309, 0.224, 0.173])
_REDUNDANCIES = np.array([0.085, 0.078, 0.065, 0.011, 0.047, 0.095])
_THRESHOLDS = 10 ** (np.array([46, 27, 12, 6.5, 7.5, 8, 12]) / 10)


def audible_share(speech: Floats, noise: Floats) -> Floats:
    """What noise, masking and the threshold of hearing leave of a modulation. Takes intensities."""
    below = (speech + noise)[..., :-1]
    below_db = 10 * np.log10(below)
    masking_db = np.select(
        [below_db < 63, below_db < 67, below_db < 100],
        [0.5 * below_db - 65, 1.8 * below_db - 146.9, 0.5 * below_db - 59.8],
        -10,
    )
    interference = speech + noise + _THRESHOLDS
    interference[..., 1:] += below * 10 ** (masking_db / 10)
    return np.asarray(speech / interference)


def band_indices(transfer: Floats) -> Floats:
    """Each octave's index, from its transfer at the fourteen modulations along the first axis."""
    transfer = np.clip(transfer, 1e-3, 1 - 1e-3)
    ratio_db = np.clip(10 * np.log10(transfer / (1 - transfer)), -15, 15)
    return np.asarray(np.mean((ratio_db + 15) / 30, axis=0))


def sti(indices: Floats) -> Floats:
    shared = np.sqrt(indices[..., :-1] * indices[..., 1:])
    return np.asarray(np.clip(indices @ _WEIGHTS - shared @ _REDUNDANCIES, 0, 1))


def cis(sti: Floats) -> Floats:
    """The common intelligibility scale, which ends at 0."""
    return np.asarray(1 + np.log10(np.maximum(sti, 0.1)))


@dataclass(frozen=True)
class Verdict:
    points: int
    mean: float
    deviation: float
    mean_less_deviation: float
    interval_95: tuple[float, float]  # of the mean
    passes: bool
    repeat: bool  # too near the limit to tell: measure more points


def judge(measured_cis: Sequence[float]) -> Verdict:
    """Needs two values or more."""
    count = len(measured_cis)
    mean, deviation = float(np.mean(measured_cis)), float(np.std(measured_cis, ddof=1))
    half = float(special.stdtrit(count - 1, 0.975)) * deviation / math.sqrt(count)
    result = mean - deviation
    near = abs(result - LEAST_CIS) <= deviation
    return Verdict(
        count, mean, deviation, result, (mean - half, mean + half), result > LEAST_CIS, near
    )
