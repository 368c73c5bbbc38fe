"""LoRa's figures at 125 kHz. A test holds them to those that the running network uses."""

import math

SPREADING_FACTORS = range(7, 13)
NOISE_FLOOR_DBM = -174 + 10 * math.log10(125_000) + 6  # with a noise figure of 6 dB
ORDER_BYTES, UNITS_PER_FRAME = 110, 128
SLOW_FRAME_BYTES, PART_HEADER_BYTES = 64, 4
DELAY_S, GAP_S, OVERLAP_M = 0.1, 0.04, 20_000


def sensitivity_dbm(sf: int) -> float:
    return NOISE_FLOOR_DBM - 7.5 - 2.5 * (sf - 7)


def airtime_s(size: int, sf: int) -> float:
    bits_a_symbol = sf - 2 * (sf >= 11)
    symbols = 20.25 + 5 * math.ceil((8 * size - 4 * sf + 44) / (4 * bits_a_symbol))
    return symbols * (1 << sf) / 125_000


def order_parts_s(sf: int) -> list[float]:
    """The airtime of each part of one order."""
    if sf < 10:
        return [airtime_s(ORDER_BYTES, sf)]
    size = SLOW_FRAME_BYTES - PART_HEADER_BYTES
    chunks = (min(size, ORDER_BYTES - start) for start in range(0, ORDER_BYTES, size))
    return [airtime_s(chunk + PART_HEADER_BYTES, sf) for chunk in chunks]
