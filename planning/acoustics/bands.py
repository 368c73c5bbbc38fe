"""Octave bands, frequency weightings and spectra."""

import math
from dataclasses import dataclass

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)


def octave_of(frequency_hz: float) -> int:
    """The index of the band that holds this frequency."""
    return min(7, max(0, round(math.log2(frequency_hz / 62.5))))


def c_weight_db(frequency_hz: float) -> float:
    """IEC 61672-1."""
    f2 = frequency_hz**2
    return 20 * math.log10(12194**2 * f2 / ((f2 + 20.6**2) * (f2 + 12194**2))) + 0.062


def a_weight_db(frequency_hz: float) -> float:
    """IEC 61672-1: the C curve with two more poles."""
    f2 = frequency_hz**2
    poles_db = 10 * math.log10(f2**2 / ((f2 + 107.7**2) * (f2 + 737.9**2)))
    return c_weight_db(frequency_hz) + poles_db + 1.938


@dataclass(frozen=True)
class Spectrum:
    """The shape of a sound, whatever its level: each part's share of the A-weighted energy."""

    frequencies_hz: tuple[float, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, unweighted_db: dict[float, float]) -> "Spectrum":
        energies = [10 ** ((db + a_weight_db(hz)) / 10) for hz, db in unweighted_db.items()]
        return cls(tuple(unweighted_db), tuple(energy / sum(energies) for energy in energies))

    @property
    def c_minus_a_db(self) -> float:
        parts = zip(self.frequencies_hz, self.shares, strict=True)
        return 10 * math.log10(
            sum(share * 10 ** ((c_weight_db(hz) - a_weight_db(hz)) / 10) for hz, share in parts)
        )
