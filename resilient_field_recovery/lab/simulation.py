"""A team in memory. Frames are counted as for DDS; false ones are packed and decoded too."""

import time
from typing import cast

import numpy as np
from tqdm import tqdm

from ..estimators.graph import neighbour_lists
from ..estimators.paper import Paper
from ..estimators.stack import Stack
from ..grid.cells import Grid
from ..peers.station import Frames
from ..wire.messages import Tick
from .build import build_world
from .outcome import Outcome
from .radio import Receiver
from .scenario import Scenario
from .team import Team
from .world import World


class Simulation:
    """Runs a scenario one round at a time."""

    def __init__(self, scenario: Scenario, world: World | None = None) -> None:
        self.scenario = scenario
        self.world = world or build_world(scenario)
        self.team = Team(scenario, self.world)
        robots = range(self.world.robots)
        self.agents = [self.team.agent(robot) for robot in robots]
        self.round = 0
        # Where nothing can happen to a frame, the paper's estimator needs none to be made.
        undisturbed = scenario.perfect_radio and not (scenario.hijacked or self.world.moving)
        self.stacked = scenario.lockstep and undisturbed
        self._receivers = [Receiver(scenario, robot, len(robots)) for robot in robots]
        self.sense()

    def sense(self) -> None:
        """Give every robot its patch and its links, as the world now is."""
        world, names = self.world, self.team.names
        for robot, others in enumerate(neighbour_lists(world.edges, world.robots)):
            self.agents[robot].measure(self.team.reading(robot), world.centre(robot))
            self.agents[robot].link([names[other] for other in others])
        self._stack: Stack | None = None

    def step(self) -> None:
        """One round: everybody sends, then everybody receives and updates."""
        if self.world.moving and self.round:
            self.world.advance()
            self.sense()
        if self.stacked:
            self._step_together()
        else:
            self._exchange_frames()
        self.round += 1

    def _step_together(self) -> None:
        if self._stack is None:
            links = neighbour_lists(self.world.edges, self.world.robots)
            readings = [agent.readings for agent in self.agents]
            self._stack = Stack(self.scenario, self.estimates(), readings, links)
            self._members = [
                (a, cast(Paper, a.estimator).adopt, a.seal(a.estimator.send() or Tick()).size)
                for a in self.agents
            ]
        states = self._stack.step(self.round)
        for (agent, adopt, size), state in zip(self._members, states, strict=True):
            adopt(state)
            agent.bytes_sent += size
            agent.round += 1

    def _exchange_frames(self) -> None:
        on_air: Frames = {}
        aimed: dict[str, Frames] = {}
        for agent in self.agents:
            for packet, link, to in agent.send():
                (aimed.setdefault(to, {}) if to else on_air).setdefault(link, []).append(packet)
        for agent, receiver in zip(self.agents, self._receivers, strict=True):
            frames = {link: on_air.get(link, []) for link in agent.links}
            for link, packets in aimed.get(agent.name, {}).items():
                frames[link] = frames[link] + packets
            agent.step(receiver.carry(self.round, frames))

    def run(self, rounds: int) -> None:
        for _ in range(rounds):
            self.step()

    def estimates(self) -> list[Grid]:
        return [agent.estimator.estimate() for agent in self.agents]

    def outcome(self, label: str = "") -> Outcome:
        """Run the scenario's rounds, scoring each, with a progress bar if it has a label."""
        outcome = Outcome(self.team)
        rounds = range(self.scenario.rounds)
        with np.errstate(over="ignore", invalid="ignore"):  # unstable gains have been warned of
            for _ in tqdm(rounds, label, unit="round", disable=not label):
                start = time.perf_counter()
                self.step()
                estimates = self.estimates()
                outcome.seconds += time.perf_counter() - start
                distrusted = [agent.estimator.distrusted() for agent in self.agents]
                outcome.record(self.round, estimates, distrusted)
        outcome.bytes_sent = sum(agent.bytes_sent for agent in self.agents)
        return outcome
