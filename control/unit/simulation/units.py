"""One simulated unit: the real agent, on modelled hardware and a link that can lose frames."""

import math
import random
import time
from pathlib import Path
from typing import TextIO

from control.links.connections import Event, Message
from control.protocol import Fault, Readings, Telemetry
from control.signals import Signal
from control.unit.agent import Agent
from control.unit.config import UnitConfig
from control.unit.hardware.wiring import FAULTS
from control.unit.outputs import LogOutput, OutputError
from control.unit.shelf import Shelf
from control.unit.simulation.air import AirModem
from control.unit.simulation.conditions import Conditions
from control.unit.simulation.disk import Disk

# Modelled readings drift slowly, and a change of conditions is sensed at once.
SENSE_S = 15
# The battery spends 70 % on its hours of standby and 30 % on 30 min of alarm.
STANDBY_PERCENT = 70
ALARM_PERCENT_PER_S = 30 / (30 * 60)
CHARGE_PERCENT_PER_S = 80 / (20 * 3600)
EMPTY_VOLTS, FULL_VOLTS = 23.0, 25.6
MUTING = Fault.AMPLIFIER | Fault.SPEAKER | Fault.SPEAKER_SHORT | Fault.FUSE | Fault.MODULE


class Hardware(LogOutput):
    """A horn with its power supply and sensors."""

    def __init__(self, unit: str, events: TextIO | None) -> None:
        super().__init__(unit, events)
        self.conditions = Conditions()
        self.standby_h = 24.0
        self._injected = Fault(0)
        self._charge_percent = 100.0
        self._charged_at = time.monotonic()

    def put_in(self, conditions: Conditions) -> None:
        self._drain()
        percent = conditions.battery_percent
        if percent != self.conditions.battery_percent:
            self._charge_percent = 100 if percent is None else percent
        self.conditions = conditions
        self._injected = Fault(sum(FAULTS[name] for name in set(conditions.faults)))

    def play(self, signal: Signal, seconds: float, message: Path | None = None) -> None:
        self._drain()
        if self.faults() or self._injected & MUTING:
            self.silence()
            raise OutputError("the simulated horn cannot sound")
        super().play(signal, seconds, message)

    def silence(self) -> None:
        self._drain()
        super().silence()

    def faults(self) -> Fault:
        battery = self.standby_h and self._charge_percent and Fault.BATTERY not in self._injected
        return self._injected & Fault.OUTPUT if self.conditions.mains or battery else Fault.OUTPUT

    def hears(self) -> bool | None:
        return None

    def take_press(self) -> bool:
        return False

    def read(self) -> Readings:
        self._drain()
        percent = round(self._charge_percent) if self.standby_h else None
        return Readings(self.conditions.mains, percent, self._injected, self.conditions.door_open)

    def measure(self) -> Telemetry:
        volts = EMPTY_VOLTS + (FULL_VOLTS - EMPTY_VOLTS) * self._charge_percent / 100
        failed = Fault.AMPLIFIER in self._injected
        return Telemetry(
            battery_volts=volts if self.standby_h else None,
            temperature_c=round(self.conditions.temperature_c),
            failed_amplifiers=failed << self.conditions.failed_amplifier - 1,
        )

    def _drain(self) -> None:
        now, hours = time.monotonic(), self.conditions.battery_hours or self.standby_h
        if self.conditions.mains or not hours:
            rate = CHARGE_PERCENT_PER_S * (Fault.CHARGER not in self._injected)
        else:
            rate = -ALARM_PERCENT_PER_S if self._signal else -STANDBY_PERCENT / (hours * 3600)
        charge = self._charge_percent + rate * (now - self._charged_at)
        self._charge_percent, self._charged_at = min(max(charge, 0), 100), now


class SimulatedUnit(Agent):
    def __init__(
        self,
        config: UnitConfig,
        state_file: Path,
        shelf: Shelf,
        disk: Disk,
        events: TextIO | None,
        modem: AirModem | None = None,
    ) -> None:
        horn = self.hardware = Hardware(config.name, events)
        self.antenna = modem and modem.antenna
        self._disk = disk
        super().__init__(
            config,
            state_file,
            horn,
            horn,
            modem=modem,
            shelf=shelf,
            durable=False,
            sense_every_s=SENSE_S,
        )

    def put_in(self, conditions: Conditions) -> None:
        self.hardware.put_in(conditions)
        if self.antenna:
            on_air = conditions.online and conditions.lora
            self.antenna.loss = conditions.loss_percent / 100 if on_air else 1
        # A heartbeat goes now, so that whoever changed its conditions need not wait for one.
        self.wake()
        self._note_start()
        self._core.beat_at(time.monotonic())
        self.wake_at = -math.inf

    def handle(self, event: Event) -> None:
        # A frame with no topic came by radio, and the air has had its toll.
        if not (isinstance(event, Message) and event.topic and self._loses()):
            super().handle(event)

    def _publish(self, frames: list[bytes]) -> None:
        super()._publish([frame for frame in frames if not self._loses()])

    def _write(self, path: Path, text: str) -> None:
        self._disk.unwritten[path] = text

    def _wall_s(self) -> float:
        return super()._wall_s() + self.hardware.conditions.clock_offset_s

    def _loses(self) -> bool:
        return random.random() * 100 < self.hardware.conditions.loss_percent
