"""Runs any number of agents on one thread."""

import math
import time

from control.links.connections import Connection, Switchboard
from control.unit.agent import Agent

BURST_S = 0.5


class Runner:
    def __init__(self) -> None:
        self._switchboard = Switchboard()
        self._agents: dict[Connection, Agent] = {}

    def add(self, agent: Agent) -> None:
        self._agents[agent.connection] = agent
        self.plug(agent, True)

    def plug(self, agent: Agent, plugged: bool) -> None:
        """An agent that is unplugged runs on, with no link."""
        if plugged:
            self._switchboard.connections.add(agent.connection)
        else:
            self._switchboard.connections.discard(agent.connection)
            agent.connection.close()

    def remove(self, agent: Agent) -> None:
        agent.close()
        del self._agents[agent.connection]
        self.plug(agent, False)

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
