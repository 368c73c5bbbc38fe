"""Octave bands, frequency weightings and spectra."""

import math
from dataclasses import dataclass

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
SOUND_SPEED_M_S = 340.0


@dataclass(frozen=True)
class Band:
    """A tone, or an octave band."""

    hz: float
    wavelength_m: float

    @classmethod
    def tone(cls, hz: float) -> "Band":
        return cls(hz, SOUND_SPEED_M_S / hz)

    @classmethod
    def named(cls, hz: float) -> "Band":
        """The octave of this name, else a tone.

        ISO/TR 17534-3 takes an octave's absorption at its exact centre, and its wavelength at the
        nominal one.
        """
        if hz not in OCTAVES_HZ:
            return cls.tone(hz)
        from_1k = OCTAVES_HZ.index(int(hz)) - 4
        return cls(1000 * 10 ** (0.3 * from_1k), SOUND_SPEED_M_S / (1000 * 2**from_1k))

    @property
    def octave(self) -> int:
        """The index of the octave that holds it."""
        return min(7, max(0, round(math.log2(self.hz / 62.5))))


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

    bands: tuple[Band, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, unweighted_db: dict[Band, float]) -> "Spectrum":
        energies = [10 ** ((db + a_weight_db(band.hz)) / 10) for band, db in unweighted_db.items()]
        return cls(tuple(unweighted_db), tuple(energy / sum(energies) for energy in energies))

    @property
    def c_minus_a_db(self) -> float:
        parts = zip(self.bands, self.shares, strict=True)
        return 10 * math.log10(
            sum(share * 10 ** ((c_weight_db(b.hz) - a_weight_db(b.hz)) / 10) for b, share in parts)
        )
