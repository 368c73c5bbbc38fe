"""The air between simulated radios: airtime, half duplex, collisions and loss."""

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from control.links.lora.modem import ModemConfig
from control.links.lora.radio import hertz

KEEP_S = 10
Channel = tuple[int, int]  # hertz, and the spreading factor


@dataclass(eq=False)
class Antenna:
    """Two hear each other if they share a cell, which is a gateway's range."""

    cells: frozenset[str]
    channels: frozenset[Channel]  # that it listens on
    loss: float = 0
    inbox: list["Burst"] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Burst:
    sender: Antenna
    payload: bytes
    channel: Channel
    start: float
    end: float


class Air:
    def __init__(self, chance: random.Random | None = None) -> None:
        self.antennas: dict[Antenna, None] = {}
        self.mishaps: Counter[str] = Counter()
        self._chance = chance or random.Random()
        self._flying: list[Burst] = []
        self._past: list[Burst] = []

    def transmit(
        self, sender: Antenna, payload: bytes, channel: Channel, airtime_s: float, now: float
    ) -> Burst:
        self._flying.append(Burst(sender, payload, channel, now, now + airtime_s))
        return self._flying[-1]

    def step(self, now: float) -> None:
        """Deliver what has ended."""
        if not (ended := [burst for burst in self._flying if burst.end <= now]):
            return
        self._flying = [burst for burst in self._flying if burst.end > now]
        self._past = [burst for burst in self._past if burst.end > now - KEEP_S] + ended
        for burst in ended:
            everything = (*self._past, *self._flying)
            during = [b for b in everything if b.start < burst.end and b.end > burst.start]
            during.remove(burst)
            for antenna in list(self.antennas):
                if burst.channel in antenna.channels and _in_range(burst.sender, antenna):
                    self._deliver(burst, during, antenna)

    def _deliver(self, burst: Burst, during: list[Burst], antenna: Antenna) -> None:
        # There is no capture effect: a collision loses both, which errs on the safe side.
        if any(other.sender is antenna for other in during):
            self.mishaps["half duplex"] += 1
        elif any(b.channel == burst.channel and _in_range(b.sender, antenna) for b in during):
            self.mishaps["collision"] += 1
        elif self._chance.random() < 1 - (1 - antenna.loss) * (1 - burst.sender.loss):
            self.mishaps["loss"] += 1
        else:
            antenna.inbox.append(burst)


def _in_range(sender: Antenna, listener: Antenna) -> bool:
    return sender is not listener and not sender.cells.isdisjoint(listener.cells)


class AirModem:
    """A unit's modem, with no serial line between."""

    ready = True

    def __init__(
        self, air: Air, config: ModemConfig, cells: frozenset[str], clock: Callable[[], float]
    ) -> None:
        self.antenna = Antenna(cells, frozenset({(hertz(config.frequency_mhz), config.sf)}))
        self._air, self._config, self._clock = air, config, clock
        air.antennas[self.antenna] = None

    def take(self) -> list[tuple[bytes, float]]:
        bursts, self.antenna.inbox = self.antenna.inbox, []
        return [(burst.payload, burst.end) for burst in bursts]

    def send(self, payload: bytes, frequency_mhz: float) -> None:
        channel, airtime_s = (
            (hertz(frequency_mhz), self._config.sf),
            self._config.up_s(len(payload)),
        )
        self._air.transmit(self.antenna, payload, channel, airtime_s, self._clock())

    def close(self) -> None:
        self._air.antennas.pop(self.antenna, None)
