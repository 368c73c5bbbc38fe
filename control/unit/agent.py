"""Joins a core to its link, its output and its state file."""

import logging
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from control.links.connections import Connection, Event, Message, Switchboard
from control.protocol import NONCE_BYTES, Fault, Readings
from control.signals import SIGNALS
from control.unit import memory
from control.unit.config import UnitConfig
from control.unit.core import Core, Effect, Play, Save, Send, Silence
from control.unit.files import write_atomically
from control.unit.outputs import Output, OutputError

log = logging.getLogger(__name__)

BURST_S = 0.5
SIGNALS_BY_CODE = {signal.code: signal for signal in SIGNALS.values()}


class Agent:
    def __init__(
        self,
        config: UnitConfig,
        state_file: Path,
        output: Output,
        sensors: Callable[[], Readings] = Readings,
        *,
        durable: bool = True,
        sense_every_s: float = 1,
    ) -> None:
        self.connection = config.connection()
        self.wake_at = -math.inf
        self._name, self._topic = config.name, config.topic("up")
        self._state_file, self._durable = state_file, durable
        self._output, self._sensors, self._sense_every_s = output, sensors, sense_every_s
        self._memory_failed = False
        self._unsaved: str | None = None
        self._outbox: list[bytes] = []
        self._core = Core(
            config.verifier(),
            config.key(),
            SIGNALS_BY_CODE,
            lambda: secrets.token_bytes(NONCE_BYTES),
            self._recall(config),
        )

    def handle(self, event: Event) -> None:
        if isinstance(event, Message):
            self._carry_out(self._core.receive(event.payload, now=time.monotonic()))
        else:
            self._carry_out(self._core.connected(now=time.monotonic()))
        self.wake_at = min(self.wake_at, self._core.wake_at)

    def wake(self) -> None:
        readings = self._sensors()
        faults = Fault.MEMORY * self._memory_failed | Fault.OUTPUT * (not self._output.works())
        readings = replace(readings, faults=readings.faults | faults)
        self._carry_out(self._core.sense(readings, now=time.monotonic()))
        self.wake_at = min(time.monotonic() + self._sense_every_s, self._core.wake_at)

    def flush(self) -> None:
        """Store, then confirm. Both wait until the horn has been seen to."""
        if self._unsaved is not None:
            try:
                write_atomically(self._state_file, self._unsaved, durable=self._durable)
                self._unsaved, self._memory_failed = None, False
            except OSError as error:
                if not self._memory_failed:
                    log.error("%s: cannot store its state: %s", self._name, error)
                self._memory_failed = True
        for frame in self._outbox:
            self.connection.publish(self._topic, frame)
        self._outbox.clear()

    def close(self) -> None:
        self._carry_out([Silence()])
        self.connection.close()

    def _recall(self, config: UnitConfig) -> list[memory.Entry]:
        try:
            text = self._state_file.read_text("utf-8")
            return memory.load(text, config.verifier(), config.address)
        except FileNotFoundError:
            return []
        except (OSError, ValueError) as error:
            # The server resends what stands, so a unit is better off empty than not running.
            log.error(
                "%s: starting afresh, as %s is unusable: %s", self._name, self._state_file, error
            )
            self._memory_failed = True
            return []

    def _carry_out(self, effects: list[Effect]) -> None:
        for effect in effects:
            match effect:
                case Play(signal, seconds):
                    ok = self._drive(self._output.play, SIGNALS_BY_CODE[signal], seconds)
                    self._carry_out(self._core.played(ok=ok, now=time.monotonic()))
                case Silence():
                    self._drive(self._output.silence)
                case Save(state):
                    self._unsaved = state
                case Send(frame):
                    self._outbox.append(frame)

    def _drive(self, action: Callable[..., None], *arguments: object) -> bool:
        try:
            action(*arguments)
        except OutputError as error:
            log.error("%s: %s", self._name, error)
            return False
        return True


class Runner:
    """Runs any number of agents on one thread."""

    def __init__(self) -> None:
        self._switchboard = Switchboard()
        self._agents: dict[Connection, Agent] = {}

    def add(self, agent: Agent) -> None:
        self._agents[agent.connection] = agent
        self._switchboard.connections.add(agent.connection)

    def remove(self, agent: Agent) -> None:
        agent.close()
        del self._agents[agent.connection]
        self._switchboard.connections.remove(agent.connection)

    def step(self) -> None:
        wake_at = min((agent.wake_at for agent in self._agents.values()), default=math.inf)
        events = self._switchboard.poll(wake_at - time.monotonic())
        busy, until = set(), time.monotonic() + BURST_S
        # A whole burst is heard first, so that one agent's disk does not hold up another's horn.
        while events:
            for connection, event in events:
                self._agents[connection].handle(event)
                busy.add(self._agents[connection])
            events = self._switchboard.poll(0) if time.monotonic() < until else []
        now = time.monotonic()
        for agent in self._agents.values():
            if now >= agent.wake_at:
                agent.wake()
                busy.add(agent)
        for agent in busy:
            agent.flush()

    def close(self) -> None:
        for agent in list(self._agents.values()):
            self.remove(agent)
        self._switchboard.close()
