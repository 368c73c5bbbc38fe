"""Runs any number of agents on one thread."""

import math
import time
from itertools import islice

from control.links.connections import Connection, Switchboard
from control.unit.agent import Agent

BURST_S, BURST_PER_AGENT_S = 0.5, 3e-4
# Modems have no socket to wait on, and a slot must not be missed.
LISTEN_S = 0.01
REST_PER_AGENT_S = 2e-5
# Agents that are served between two looks for orders.
TURN = 200


class Runner:
    def __init__(self) -> None:
        self._switchboard = Switchboard()
        self._agents: dict[Agent, None] = {}
        self._owners: dict[Connection, Agent] = {}
        self._on_air: dict[Agent, None] = {}
        self._unserved: dict[Agent, None] = {}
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
        self._unserved.pop(agent, None)
        if agent.connection:
            del self._owners[agent.connection]

    @property
    def busy(self) -> bool:
        return bool(self._unserved)

    def step(self, longest_s: float = math.inf) -> None:
        longest_s = min(longest_s, 0 if self.busy else LISTEN_S if self._on_air else math.inf)
        events = self._switchboard.poll(min(self._look_at - time.monotonic(), longest_s))
        self._unserved |= dict.fromkeys(agent for agent in self._on_air if agent.listen())
        until = time.monotonic() + max(BURST_S, BURST_PER_AGENT_S * len(self._agents))
        # While horns are starting, the whole burst is heard first, so that no disk holds one up.
        while events:
            for connection, event in events:
                self._owners[connection].handle(event)
                self._unserved[self._owners[connection]] = None
            starting = any(self._owners[connection].just_started for connection, _ in events)
            events = self._switchboard.poll(0) if starting and time.monotonic() < until else []
        self._find_due()
        self._serve(list(islice(self._unserved, TURN)))

    def _find_due(self) -> None:
        """Looking through thousands is slow, so it rests in between."""
        if (now := time.monotonic()) >= self._rested_at:
            self._unserved |= dict.fromkeys(each for each in self._agents if now >= each.wake_at)
            later = (agent.wake_at for agent in self._agents if now < agent.wake_at)
            self._rested_at = now + len(self._agents) * REST_PER_AGENT_S
            self._look_at = max(min(later, default=math.inf), self._rested_at)
        else:
            self._look_at = self._rested_at

    def _serve(self, agents: list[Agent]) -> None:
        now = time.monotonic()
        for agent in agents:
            if now >= agent.wake_at:
                agent.wake()
        for agent in agents:
            agent.flush()
            del self._unserved[agent]
        soonest = min((agent.wake_at for agent in agents), default=math.inf)
        self._look_at = min(self._look_at, max(soonest, self._rested_at))

    def close(self) -> None:
        for agent in list(self._agents):
            self.remove(agent)
        self._switchboard.close()
