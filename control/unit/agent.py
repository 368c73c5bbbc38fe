"""Joins a core to its links, its devices and its files."""

import logging
import math
import random
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from control.links.connections import Event, Message
from control.links.lora.modem import Modem
from control.protocol import NONCE_BYTES, Fault, Fetch, FrameError, read_piece
from control.unit import memory
from control.unit.config import UnitConfig
from control.unit.core import Core
from control.unit.effects import Adopt, Effect, Play, Save, SaveTrust, Send, Silence, Speak
from control.unit.files import write_atomically
from control.unit.firmware import firmware
from control.unit.library import Library
from control.unit.outputs import Inputs, NoInputs, Output, OutputError
from control.unit.shelf import Shelf
from control.unit.station import Station
from control.unit.trust import Trust

log = logging.getLogger(__name__)

STORE_RETRY_S = 2


class Agent:
    def __init__(
        self,
        config: UnitConfig,
        state_file: Path,
        output: Output,
        inputs: Inputs | None = None,
        *,
        modem: Modem | None = None,
        shelf: Shelf | None = None,
        durable: bool = True,
        sense_every_s: float = 0.1,
    ) -> None:
        """Its other files lie beside `state_file`."""
        self.connection = config.connection()
        self.wake_at = -math.inf
        self.just_started = False  # its horn has, and the core is yet to be told
        self._config, self._key, self._topic = config, config.key(), config.topic("up")
        self._output, self._inputs = output, inputs or NoInputs()
        self._durable, self._sense_every_s = durable, sense_every_s
        self._state_file = state_file
        self._trust_file = state_file.with_suffix(".keys.json")
        self._listing_file = state_file.with_suffix(".listing.json")
        self._unusable: set[Path] = set()
        self._unsaved: dict[Path, str] = {}
        self._store_at = -math.inf
        self._outbox: list[bytes] = []

        trust = self._trust = Trust(config.verifier())
        abilities = replace(output.abilities, senses_sound=self._inputs.hears() is not None)
        library = self._library = Library(
            shelf or Shelf(state_file.with_suffix(".files")), abilities
        )
        entries: list[memory.Entry] = []
        self._recall(self._trust_file, trust.load, trust.dump)
        self._recall(
            state_file,
            lambda text: entries.extend(memory.load(text, trust, config.address)),
            lambda: memory.dump([]),
        )
        self._recall(self._listing_file, lambda text: library.load(text, trust))
        self._core = Core(
            trust,
            self._key,
            library,
            library.profile,
            lambda: secrets.token_bytes(NONCE_BYTES),
            entries,
        )
        self.modem = modem
        self._station = config.lora and Station(self._core, self._key, config.lora, random.Random())

    def handle(self, event: Event) -> None:
        self._note_start()
        now = time.monotonic()
        if isinstance(event, Message):
            with suppress(FrameError):
                self._library.take(read_piece(self._key.network, event.payload), now)
            self._carry_out(self._core.receive(event.payload, now=now))
        else:
            self._carry_out(self._core.connected(now=now))
        self.wake_at = min(self.wake_at, self._core.wake_at, self._library.wake_at)

    def listen(self) -> bool:
        """Serve the radio. Returns whether a frame came."""
        if not (self.modem and self._station):
            return False
        self._note_start()
        frames = [self._station.hear(payload, at) for payload, at in self.modem.take()]
        for frame in filter(None, frames):
            self.handle(Message("", frame))
        self._note_start()
        if self.modem.ready and (uplink := self._station.speak(time.monotonic())):
            self.modem.send(*uplink)
        return any(frames)

    def wake(self) -> None:
        self._note_start()
        if self._inputs.take_press():
            self._press()
            self._note_start()
        faults = self._output.faults()
        if self._core.sounding and Fault.OUTPUT in faults:
            self._drive(self._output.silence)
            self._carry_out(self._core.played(ok=False, now=time.monotonic()))
        telemetry = replace(self._inputs.measure(), firmware=firmware())
        self._core.measure(telemetry, self._wall_s(), now=time.monotonic())
        self._carry_out(self._core.tick(now=time.monotonic()))  # the horn before the disk
        self._note_start()
        if fetch := self._library.next_fetch(time.monotonic()):
            self._outbox.append(self._key.seal(Fetch(self._trust.verifier.key_id, *fetch)))
        readings, sound, now = self._inputs.read(), self._inputs.hears(), time.monotonic()
        faults |= readings.faults | self._library.faults | Fault.MEMORY * bool(self._unusable)
        profile = self._library.profile
        self._carry_out(self._core.sense(replace(readings, faults=faults), profile, sound, now=now))
        # While it lacks something, another unit on its shelf may be fetching that.
        every_s = min(self._sense_every_s, 1) if self._library.waiting else self._sense_every_s
        self.wake_at = min(now + every_s, self._core.wake_at, self._library.wake_at)

    def flush(self) -> None:
        """Store, then confirm. Both wait until the horn has been seen to."""
        self._note_start()
        if self._library.unsaved:
            self._unsaved[self._listing_file], self._library.unsaved = self._library.unsaved, None
        if time.monotonic() >= self._store_at:
            for path in list(self._unsaved):
                self._store(path)
        if self._outbox:
            self._publish(self._outbox)
            self._outbox = []

    def close(self) -> None:
        self._carry_out([Silence()])
        if self.connection:
            self.connection.close()
        if self.modem:
            self.modem.close()

    def _note_start(self) -> None:
        """Making the confirmation takes longer than starting, and other agents' horns may wait."""
        while self.just_started:
            self.just_started = False
            self._carry_out(self._core.played(ok=True, now=time.monotonic()))
            self.wake_at = min(self.wake_at, self._core.wake_at)

    def _write(self, path: Path, text: str) -> None:
        write_atomically(path, text, durable=self._durable)

    def _publish(self, frames: list[bytes]) -> None:
        if self.connection:
            self.connection.publish_all((self._topic, frame) for frame in frames)

    def _wall_s(self) -> float:
        return time.time()

    def _press(self) -> None:
        button = self._config.button
        signal = self._library.find(button.signal)
        if signal is None or signal.is_spoken or signal.code not in self._library:
            log.error(
                "%s: the button's signal %s cannot be rendered", self._config.name, button.signal
            )
            return
        seconds, now = button.seconds or signal.default_s, time.monotonic()
        self._carry_out(self._core.press(signal.code, signal.priority, seconds, now=now))

    def _recall(
        self, path: Path, load: Callable[[str], None], afresh: Callable[[], str] | None = None
    ) -> None:
        with suppress(OSError):
            for draft in path.parent.glob(f".{path.name}.*") if self._durable else ():
                draft.unlink()  # left by a power cut
        try:
            load(path.read_text("utf-8"))
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            # The server sends it all again, so a unit is better off empty than not running.
            log.error(
                "%s: starting without %s, which is unusable: %s", self._config.name, path, error
            )
            self._unusable.add(path)
            if afresh:  # late enough for the fault to be reported
                self._unsaved[path] = afresh()
                self._store_at = time.monotonic() + STORE_RETRY_S

    def _store(self, path: Path) -> None:
        try:
            self._write(path, self._unsaved[path])
        except OSError as error:
            if path not in self._unusable:
                log.error("%s: cannot store its state: %s", self._config.name, error)
            self._unusable.add(path)
            self._store_at = time.monotonic() + STORE_RETRY_S
        else:
            del self._unsaved[path]
            self._unusable.discard(path)

    def _carry_out(self, effects: list[Effect]) -> None:
        for effect in effects:
            match effect:
                case Play(code, seconds, message_id):
                    message = self._library.message(message_id) if message_id else None
                    ok = self._drive(
                        self._output.play, self._library.signal(code), seconds, message
                    )
                    self.just_started = ok
                    if not ok:
                        self._carry_out(self._core.played(ok=False, now=time.monotonic()))
                case Speak(speech):
                    self._drive(self._output.speak, speech)
                case Silence():
                    self._drive(self._output.silence)
                case Save(state):
                    self._unsaved[self._state_file], self._store_at = state, -math.inf
                case SaveTrust(state):
                    self._unsaved[self._trust_file], self._store_at = state, -math.inf
                case Adopt(listing, frame):
                    self._library.adopt(listing, frame)
                    self.wake_at = -math.inf
                case Send(frame):
                    self._outbox.append(frame)

    def _drive(self, action: Callable[..., None], *arguments: object) -> bool:
        try:
            action(*arguments)
        except OutputError as error:
            log.error("%s: %s", self._config.name, error)
            return False
        return True
