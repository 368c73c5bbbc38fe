"""All of a unit's outputs as one."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

from control.protocol import Abilities, Fault, Speech
from control.signals import Signal
from control.unit.core import HORN_RETRY_S
from control.unit.hardware.panel import Panel
from control.unit.hardware.relays import Relay
from control.unit.hardware.sounders import Motor, Sounder, Speaker, Strobe
from control.unit.hardware.wiring import RelayConfig, Wiring
from control.unit.outputs import OutputError

if TYPE_CHECKING:
    from control.unit.hardware.sound_card import SoundCard


class Siren:
    def __init__(self, wiring: Wiring) -> None:
        speaker, motor, strobe = wiring.speaker, wiring.motor, wiring.strobe
        self.abilities = Abilities(
            speaker=bool(speaker) or not (motor or strobe),
            motor_step_s=motor.shortest_step_s if motor else 0,
            strobe=bool(strobe),
        )
        self._panel = Panel(wiring.relays()) if wiring.relays() else None
        relays: dict[RelayConfig, Relay] = self._panel.relays if self._panel else {}
        audible: list[Sounder] = []
        if motor:
            enable = relays[motor.enable] if motor.enable else None
            audible.append(Motor(motor, relays[motor.relay], enable))
        self._card: SoundCard | None = None
        if self.abilities.speaker:
            from control.unit.hardware import sound_card  # which loads numpy

            enable = relays[speaker.enable] if speaker and speaker.enable else None
            self._card = sound_card.SoundCard()
            audible.append(Speaker(self._card, enable))
        self._visible: list[Sounder] = [Strobe(relays[strobe.relay])] if strobe else []
        self._all = self._visible + audible
        # A strobe counts as the signal only where there is nothing to hear.
        self._needed = audible or self._visible
        self._signal: Signal | None = None

    @property
    def stuck(self) -> bool:
        """Only a restart will free a relay's thread."""
        return self._panel is not None and self._panel.stuck

    def play(self, signal: Signal, seconds: float, message: Path | None = None) -> None:
        now, self._signal = time.monotonic(), signal
        for sounder in self._all:
            if sounder.follows(signal):
                sounder.start(signal, now + seconds, message)
            # Those who cannot hear the voice must not lose the alarm that it interrupts.
            elif not (signal.meaning == "speech" and sounder in self._visible):
                sounder.stop()
        if self._panel:
            self._panel.settle()
        if self._can_sound():
            return
        self._signal = None
        for sounder in self._all:
            if sounder in self._needed:
                sounder.stop()
            elif sounder.follows(signal):
                # No `silence` follows a failure, so the strobe goes on only from try to try.
                sounder.start(signal, now + min(seconds, HORN_RETRY_S + 1), message)
        raise OutputError("no output can sound")

    def speak(self, speech: Speech) -> None:
        if self._card:
            self._card.speak(speech)

    def silence(self) -> None:
        self._signal = None
        for sounder in self._all:
            sounder.stop()

    def faults(self) -> Fault:
        faults = self._panel.faults() if self._panel else Fault(0)
        for sounder in self._all:
            if not sounder.works() and self._needed != [sounder]:
                faults |= sounder.fault
        return faults | Fault.OUTPUT * (not self._can_sound())

    def close(self) -> None:
        self.silence()
        if self._panel:
            self._panel.close()

    def _can_sound(self) -> bool:
        signal = self._signal
        return any(s.works() and (signal is None or s.follows(signal)) for s in self._needed)
