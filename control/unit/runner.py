"""Runs any number of agents on one thread."""

import math
import time

from control.links.connections import Connection, Switchboard
from control.unit.agent import Agent

BURST_S, BURST_PER_AGENT_S = 0.5, 3e-4
# Modems have no socket to wait on, and a slot must not be missed.
LISTEN_S = 0.01
REST_PER_AGENT_S = 2e-5


class Runner:
    def __init__(self) -> None:
        self._switchboard = Switchboard()
        self._agents: dict[Agent, None] = {}
        self._owners: dict[Connection, Agent] = {}
        self._on_air: dict[Agent, None] = {}
        self._look_at = self._rested_at = -math.inf

    def add(self, agent: Agent) -> None:
        self._agents[agent], self._look_at = None, -math.inf
        if agent.connection:
            self._owners[agent.connection] = agent
        if agent.modem:
            self._on_air[agent] = None
        self.plug(agent, True)

    def plug(self, agent: Agent, plugged: bool) -> None:
        """An agent that is unplugged runs on, with no broker."""
        if agent.connection and plugged:
            self._switchboard.connections.add(agent.connection)
        elif agent.connection:
            self._switchboard.connections.discard(agent.connection)
            agent.connection.close()

    def remove(self, agent: Agent) -> None:
        agent.close()
        self.plug(agent, False)
        del self._agents[agent]
        self._on_air.pop(agent, None)
        if agent.connection:
            del self._owners[agent.connection]

    def step(self, longest_s: float = math.inf) -> None:
        wake_at = self._look_at
        longest_s = min(longest_s, LISTEN_S if self._on_air else math.inf)
        events = self._switchboard.poll(min(wake_at - time.monotonic(), longest_s))
        busy = {agent for agent in self._on_air if agent.listen()}
        until = time.monotonic() + max(BURST_S, BURST_PER_AGENT_S * len(self._agents))
        # A whole burst is heard first, so that one agent's disk does not hold up another's horn.
        while events:
            for connection, event in events:
                self._owners[connection].handle(event)
                busy.add(self._owners[connection])
            events = self._switchboard.poll(0) if time.monotonic() < until else []
        for agent in self._due(busy):
            agent.wake()
            busy.add(agent)
        for agent in busy:
            agent.flush()
        soonest = min((agent.wake_at for agent in busy), default=math.inf)
        self._look_at = min(self._look_at, max(soonest, self._rested_at))

    def _due(self, busy: set[Agent]) -> list[Agent]:
        """Looking through thousands is slow, so it rests in between."""
        now = time.monotonic()
        if now < self._rested_at:
            self._look_at = self._rested_at
            return [agent for agent in busy if now >= agent.wake_at]
        due = [agent for agent in self._agents if now >= agent.wake_at]
        later = (agent.wake_at for agent in self._agents if now < agent.wake_at)
        self._rested_at = now + len(self._agents) * REST_PER_AGENT_S
        self._look_at = max(min(later, default=math.inf), self._rested_at)
        return due

    def close(self) -> None:
        for agent in list(self._agents):
            self.remove(agent)
        self._switchboard.close()
