"""What the speakers ask of the amplifiers, and all of it of the battery."""

import math
from dataclasses import dataclass

from planning.rooms.file import RoomFile
from planning.rooms.tables import Amplifier, Battery, Model, Speaker

STANDBY_H, STANDBY_WITH_GENERATOR_H, ALARM_H = 24.0, 6.0, 0.5
SPENT_SHARE = 0.8  # of its rated capacity, below which a battery is replaced
RECHARGE_SHARE, RECHARGE_H = 0.8, 24.0


@dataclass(frozen=True)
class Load:
    amplifier: Amplifier
    watts: float
    ohms: float | None  # of its circuits together; None on a 100 V line, and with no speakers


class Wiring:
    def __init__(self, file: RoomFile) -> None:
        self.file = file
        self.circuits = {circuit.name: circuit for circuit in file.circuits}
        self.amplifiers = {amplifier.name: amplifier for amplifier in file.amplifiers}
        self.models: dict[str, list[Model]] = {}  # on each circuit that has speakers
        for speaker in file.speakers:
            self.models.setdefault(speaker.circuit or "", []).append(file.model_of(speaker))
        self.loads = {each.name: self._load(each) for each in file.amplifiers}

    def amplifier_of(self, circuit: str | None) -> Amplifier:
        return self.amplifiers[self.circuits[circuit or ""].amplifier or ""]

    def drive_w(self, speaker: Speaker) -> float:
        model, amplifier = self.file.model_of(speaker), self.amplifier_of(speaker.circuit)
        if amplifier.is_line or not model.ohms:
            return model.line_w
        circuit = self.circuits[speaker.circuit or ""]
        in_path_ohms = self._ohms(circuit.name) if circuit.wiring == "series" else model.ohms
        return (amplifier.output_v / in_path_ohms) ** 2 * model.ohms

    def sound_power_db(self, speaker: Speaker) -> float:
        """A speaker that gets less than its rated input is that much quieter."""
        model = self.file.model_of(speaker)
        share = min(1, self.drive_w(speaker) / model.watts) if model.watts else 1
        return model.sound_power_db + 10 * math.log10(share)

    def has_spare(self, amplifier: Amplifier) -> bool:
        """Whether one can take its circuits as they are: at its voltage, and with its load."""
        return any(
            spare.spare
            and math.isclose(spare.output_v, amplifier.output_v, rel_tol=0.01)
            and spare.watts >= self.loads[amplifier.name].watts - 1e-9
            for spare in self.file.amplifiers
        )

    def _ohms(self, circuit: str) -> float:
        each = [model.ohms or math.inf for model in self.models[circuit]]
        return sum(each) if self.circuits[circuit].wiring == "series" else _parallel(each)

    def _load(self, amplifier: Amplifier) -> Load:
        circuits = [name for name in self.models if self.amplifier_of(name) is amplifier]
        if amplifier.is_line or not circuits:
            rated_w = sum(model.line_w for name in circuits for model in self.models[name])
            return Load(amplifier, rated_w, None)
        ohms = _parallel([self._ohms(name) for name in circuits])
        return Load(amplifier, amplifier.output_v**2 / ohms, ohms)


def _parallel(ohms: list[float]) -> float:
    return 1 / sum(1 / each for each in ohms)


@dataclass(frozen=True)
class Reserve:
    standby_h: float
    alarm_h: float
    speakers_w: float
    lamps_w: float
    alarm_w: float
    needed_ah: float
    charger_a: float  # the least


def reserve_of(battery: Battery, wiring: Wiring) -> Reserve:
    standby_h = STANDBY_WITH_GENERATOR_H if battery.generator else STANDBY_H
    alarm_h = max(ALARM_H, 2 * (battery.evacuation_min or 0) / 60)
    speakers_w = sum(load.watts for load in wiring.loads.values())
    lamps_w = len(wiring.file.lamps) * wiring.file.lamp_w
    alarm_w = battery.standby_w + speakers_w / battery.efficiency + lamps_w
    needed_ah = (battery.standby_w * standby_h + alarm_w * alarm_h) / battery.volts / SPENT_SHARE
    charger_a = RECHARGE_SHARE * (battery.capacity_ah or needed_ah) / RECHARGE_H
    return Reserve(standby_h, alarm_h, speakers_w, lamps_w, alarm_w, needed_ah, charger_a)
