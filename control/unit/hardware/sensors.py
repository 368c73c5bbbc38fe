"""All of a unit's inputs as one. Threads sample them, so the main loop never waits for a device."""

import math
import threading
import time
from collections.abc import Callable

from control.protocol import Fault, Readings, Telemetry
from control.unit.hardware.contacts import Button, Contact
from control.unit.hardware.gauges import Charge, read_battery, read_temperature_c
from control.unit.hardware.wiring import FAULTS, ContactConfig, Wiring

CONTACTS_S, GAUGES_S = 0.01, 1
FIRST_SAMPLE_S = 2
STALE_S = 10


class Sampler:
    def __init__(self, sample: Callable[[], None], every_s: float) -> None:
        self._sample, self._every_s = sample, every_s
        self._sampled_at = -math.inf
        self._tried, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="sensors", daemon=True)
        self._thread.start()
        self._tried.wait(FIRST_SAMPLE_S)

    @property
    def fresh(self) -> bool:
        return time.monotonic() - self._sampled_at < STALE_S

    def close(self) -> None:
        self._closing.set()
        self._thread.join(self._every_s + 1)

    def _run(self) -> None:
        while not self._closing.is_set():
            self._sample()
            self._sampled_at = time.monotonic()
            self._tried.set()
            self._closing.wait(self._every_s)


class Sensors:
    def __init__(self, wiring: Wiring, own_faults: Callable[[], Fault] = lambda: Fault(0)) -> None:
        """`own_faults` are those that the unit knows of without a sensor."""
        self._wiring, self._own_faults = wiring, own_faults
        self._contacts = {config: Contact(config) for config in wiring.all_contacts()}
        self._button = Button()
        # Each count has one writer, so nothing is lost between two polls.
        self._sounds = self._sounds_taken = self._presses_taken = 0
        self._charge = Charge()
        self._temperature_c: int | None = None
        self._pins = Sampler(self._sample_contacts, CONTACTS_S) if self._contacts else None
        gauged = wiring.battery or wiring.thermometer
        self._gauges = Sampler(self._sample_gauges, GAUGES_S) if gauged else None

    def read(self) -> Readings:
        named, faults = self._wiring.contacts, self._own_faults()
        # Closed means well, so that a cut wire shows.
        for name, config in named.faults.items():
            if self._state(config) is False:
                faults |= FAULTS[name]
        for config in self._contacts:
            if self._state(config) is None:
                faults |= Fault.MICROPHONE if config == named.sound else Fault.MODULE
        telemetry = self.measure()
        faults |= Fault.AMPLIFIER * bool(telemetry.failed_amplifiers)
        percent = self._charge.percent if self._gauges and self._gauges.fresh else None
        if self._button.stuck or (self._wiring.battery and percent is None):
            faults |= Fault.MODULE
        shut = self._state(named.door)
        return Readings(
            self._state(named.mains), percent, faults, shut if shut is None else not shut
        )

    def measure(self) -> Telemetry:
        amplifiers = enumerate(self._wiring.contacts.amplifiers)
        failed = sum(1 << n for n, config in amplifiers if self._state(config) is False)
        if not (self._gauges and self._gauges.fresh):
            return Telemetry(failed_amplifiers=failed)
        return Telemetry(0, self._charge.volts, self._temperature_c, failed)

    def hears(self) -> bool | None:
        sound = self._wiring.contacts.sound
        if sound is None or self._state(sound) is None:
            return None
        before, self._sounds_taken = self._sounds_taken, self._sounds
        return self._sounds_taken != before or bool(self._contacts[sound].raw)

    def take_press(self) -> bool:
        before, self._presses_taken = self._presses_taken, self._button.presses
        return self._presses_taken != before

    def close(self) -> None:
        for part in (self._pins, self._gauges, *self._contacts.values()):
            if part:
                part.close()

    def _state(self, config: ContactConfig | None) -> bool | None:
        return self._contacts[config].steady if config and self._pins and self._pins.fresh else None

    def _sample_contacts(self) -> None:
        now = time.monotonic()
        for contact in self._contacts.values():
            contact.sample(now)
        if sound := self._wiring.contacts.sound:
            self._sounds += bool(self._contacts[sound].raw)
        if button := self._wiring.button.contact:
            self._button.sample(self._contacts[button].steady, now)

    def _sample_gauges(self) -> None:
        if self._wiring.battery:
            self._charge = read_battery(self._wiring.battery)
        if self._wiring.thermometer:
            self._temperature_c = read_temperature_c(self._wiring.thermometer)
