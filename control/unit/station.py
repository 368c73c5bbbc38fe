"""A unit's manners on LoRa, with no I/O: it speaks in the slot that a call gives it."""

import random

from control.links.lora.ledger import Ledger
from control.links.lora.radio import UPLINK_BYTES, Radio
from control.links.lora.timing import FIRST_ASK_S
from control.protocol import FrameError, UnitKey
from control.protocol.radio import Call, Joiner, pack_hush, read_call
from control.unit.core import Core

# A reply costs the gateway half a second, and a quartz clock drifts by 2 s in this time.
REFRESH_S = 12 * 3600
FIRST_RETRY_S, LAST_RETRY_S = 8, 120
HEARTBEAT_SHARE = 0.9
MISSED_CALLS = 3


class Station:
    def __init__(self, core: Core, key: UnitKey, radio: Radio, chance: random.Random) -> None:
        self._core, self._key, self._radio, self._chance = core, key, radio, chance
        self._joiner, self._ledger = Joiner(), Ledger()
        self._slot: tuple[float, int, Call] | None = None  # when, on which channel, and whose
        self._ask_at: float | None = None
        self._retry_s: float = FIRST_RETRY_S
        self._asked_last = False

    def hear(self, payload: bytes, at: float) -> bytes | None:
        """A frame for the core, if this is one or completes one."""
        if payload == pack_hush(self._key.network):
            self._slot = None
            return None
        try:
            call = read_call(self._key.network, payload)
        except FrameError:
            return self._joiner.take(payload)
        if self._key.address in call.addresses:
            after_s, channel = call.slot(self._key.address)
            self._slot = at + after_s, channel, call
            self._core.called(until=at + MISSED_CALLS * call.period_s)
        return None

    def speak(self, now: float) -> tuple[bytes, float] | None:
        """What to send now, and on which frequency in MHz."""
        channels = self._radio.uplinks_mhz
        age_s = self._core.time_age_s(now)
        if self._slot:
            at, channel, call = self._slot
            if now < at:
                return None
            self._slot, mhz = None, channels[channel % len(channels)]
            # With a clock to go by it asks only every other time, or it would seem lost.
            ask = age_s is None or (age_s > REFRESH_S and not self._asked_last)
            share = 1 if ask or call.for_reports else HEARTBEAT_SHARE
            if not self._affords(mhz, share, now):
                return None
            return self._spend(ask, call.for_reports, mhz, now)
        if age_s is not None:
            self._ask_at, self._retry_s = None, FIRST_RETRY_S
        elif self._ask_at is None:
            self._ask_at = now + self._chance.uniform(FIRST_ASK_S / 5, FIRST_ASK_S)
        elif now >= self._ask_at:
            # It cannot wait for a call: an alert may be standing.
            mhz = self._chance.choice(channels)
            self._ask_at = now + self._retry_s * self._chance.uniform(0.5, 1.5)
            self._retry_s = min(1.5 * self._retry_s, LAST_RETRY_S)
            if self._affords(mhz, HEARTBEAT_SHARE, now):
                return self._spend(True, False, mhz, now)
        return None

    def _affords(self, mhz: float, share: float, now: float) -> bool:
        sub_band, allowed_s = self._radio.up_allowance(mhz)
        spent_s = self._ledger.spent_s(sub_band, now)
        return spent_s + self._radio.up_s(UPLINK_BYTES) <= share * allowed_s

    def _spend(self, ask: bool, for_reports: bool, mhz: float, now: float) -> tuple[bytes, float]:
        self._asked_last = ask
        frame = self._core.radio_request(now) if ask else self._core.radio_status(for_reports, now)
        self._ledger.spend(self._radio.up_allowance(mhz)[0], self._radio.up_s(len(frame)), now)
        return frame, mhz
