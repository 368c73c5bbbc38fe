"""What a gateway can promise, given its units, its neighbours and its duty cycle."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from control.links.lora.gateways import GatewaySettings, Post
from control.links.lora.radio import HOUR_S
from control.protocol import BLOCK_SIZE, HEARTBEAT_S
from control.protocol.radio import CALL_BYTES, CALL_LEAD_S, PART_HEADER_BYTES

ORDER_BYTES, TIME_REPLY_BYTES, TIME_REQUEST_BYTES = 110, 90, 26
SLOT_GUARD_S = 0.06
# A gateway that listens is mute, so the slots of one call are kept short.
LONGEST_ROUND_S = 6.5
FIRST_ASK_S = 2.5
# Heartbeats may take these shares: of a unit's airtime, of a gateway's, and of the time itself.
UPLINK_SHARE, CALL_SHARE, AIR_SHARE = 0.7, 0.2, 0.6
# Units that start together collide and ask again, so they take this much longer than their replies.
CROWDING = 2
TARGETS_S = {"supervision_s": 100, "start_s": 3, "ready_s": 10}


@dataclass(frozen=True)
class Timing:
    period_s: int  # between heartbeats
    supervision_s: int  # until a lost unit shows
    start_s: float  # until its last block has had an order, with no loss
    ready_s: float  # for one unit, from its start to signed time
    all_ready_s: float  # if they all start together

    def shortfalls(self) -> list[str]:
        words = {
            "supervision_s": "a lost unit shows after",
            "start_s": "an order takes",
            "ready_s": "a unit that starts is ready after",
        }
        figures = ((key, getattr(self, key), most) for key, most in TARGETS_S.items())
        return [
            f"{words[key]} {real:g} s, not {most}" for key, real, most in figures if real > most
        ]


def slot_s(settings: GatewaySettings) -> float:
    return settings.up_s() + SLOT_GUARD_S


def lanes(settings: GatewaySettings) -> int:
    """A LoRaWAN modem picks its own channel, so only one may speak at a time."""
    return 1 if settings.lorawan else len(settings.uplinks_mhz)


def units_per_call(settings: GatewaySettings) -> int:
    return lanes(settings) * max(int(LONGEST_ROUND_S / slot_s(settings)), 1)


def frame_s(settings: GatewaySettings, size: int) -> float:
    """For how long a frame keeps the gateway busy."""
    return sum(step_s(settings, len(part)) for part in settings.parts(bytes(size)))


def step_s(settings: GatewaySettings, size: int) -> float:
    """A network server's gap counts from the start of the frame before."""
    air_s = settings.down_s(size)
    return max(air_s, settings.gap_s) if settings.lorawan else air_s + settings.gap_s


def timing_of(post: Post, neighbours: Sequence[Post]) -> Timing:
    settings, crowd = post.settings, [post, *neighbours]
    allowed_s = settings.down_allowance()[1]
    calls_s = len(_rounds(post)) * settings.down_s(CALL_BYTES)
    period_s = max(
        HEARTBEAT_S,
        _uplink_period_s(settings),
        calls_s * HOUR_S / (CALL_SHARE * allowed_s),
        sum(map(_cycle_s, crowd)) / AIR_SHARE,
    )
    start_s = sum(
        len(_blocks(each.addresses)) * frame_s(each.settings, ORDER_BYTES) + each.settings.delay_s
        for each in crowd
    )
    reply_s = frame_s(settings, TIME_REPLY_BYTES)
    ready_s = FIRST_ASK_S + settings.up_s(TIME_REQUEST_BYTES) + settings.delay_s + reply_s
    # ChirpStack holds a device's downlinks back for as long after each of its uplinks.
    ready_s += settings.gap_s * (settings.via == "chirpstack")
    replies_s = len(post.addresses) * settings.down_s(TIME_REPLY_BYTES + PART_HEADER_BYTES)
    hours = int(replies_s / (allowed_s * (1 - settings.reserve - CALL_SHARE / 2)))
    together_s = CROWDING * reply_s * sum(len(each.addresses - each.spare) for each in crowd)
    period_s = min(math.ceil(period_s), 0xFFFF)
    all_ready_s = round(max(ready_s, together_s) + hours * HOUR_S)
    return Timing(period_s, 3 * period_s + 7, round(start_s, 1), round(ready_s, 1), all_ready_s)


def _blocks(addresses: frozenset[int]) -> Counter[int]:
    return Counter(address // BLOCK_SIZE for address in addresses)


def _rounds(post: Post) -> list[int]:
    """The units in each call of one cycle."""
    most, counts = units_per_call(post.settings), _blocks(post.addresses - post.spare).values()
    return [min(most, count - start) for count in counts for start in range(0, count, most)]


def _cycle_s(post: Post) -> float:
    settings = post.settings
    opening_s = settings.down_s(CALL_BYTES) + settings.delay_s + CALL_LEAD_S
    slots = (math.ceil(count / lanes(settings)) for count in _rounds(post))
    return sum(max(opening_s + n * slot_s(settings), settings.gap_s) for n in slots)


def _uplink_period_s(settings: GatewaySettings) -> float:
    uses = Counter(map(settings.up_allowance, settings.uplinks_mhz))
    shares = (count / len(settings.uplinks_mhz) / allowed for (_, allowed), count in uses.items())
    return settings.up_s() * max(shares) * HOUR_S / UPLINK_SHARE
