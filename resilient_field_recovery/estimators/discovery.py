"""Finding neighbours by their beacons, as the team moves."""

import math
from collections import deque

from ..wire.freshness import Freshness
from ..wire.messages import Beacon
from ..wire.packet import Packet
from .agent import Agent

MAX_NEIGHBOURS = 24
_BEACON_BYTES = 256
_PER_ROUND = 128  # beacons read
_SLACK = 1.1  # a link is kept a little beyond the range, so that it does not flicker


class Discovery:
    """Keeps the nearest robots whose beacons place them within `reach` cells."""

    def __init__(self, agent: Agent, reach: float) -> None:
        self._agent = agent
        self._reach = reach
        self._waiting: deque[bytes] = deque(maxlen=_PER_ROUND)
        self._freshness = Freshness(agent.checker, agent.tuning.patience)
        self._near: dict[str, tuple[float, int]] = {}  # distance, and the round it was heard

    def beacon(self) -> bytes | None:
        """This robot's beacon, in the rounds when one is due."""
        agent = self._agent
        if agent.window is None or agent.round % max(1, agent.tuning.patience // 5):
            return None
        data = agent.seal(Beacon(*agent.window.centre)).data
        agent.bytes_sent += len(data)
        return data

    def put(self, data: bytes) -> None:
        if len(data) <= _BEACON_BYTES:
            self._waiting.append(data)

    def neighbours(self) -> list[str]:
        """Read the beacons that have arrived, and name the robots in range."""
        agent = self._agent
        while self._waiting and agent.window is not None:
            frame = Packet(self._waiting.popleft()).open(agent.checker)
            if (
                not isinstance(frame, str)
                and isinstance(frame.message, Beacon)
                and frame.sender != agent.name
                and self._freshness.accept(frame.sender, frame.serial, agent.round)
            ):
                distance = math.dist(frame.message, agent.window.centre)
                reach = self._reach * (_SLACK if self._near.pop(frame.sender, None) else 1)
                if distance <= reach:
                    self._near[frame.sender] = distance, agent.round
        since = agent.round - agent.tuning.patience
        fresh = sorted((far, name) for name, (far, when) in self._near.items() if when >= since)
        self._near = {name: self._near[name] for _, name in fresh[:MAX_NEIGHBOURS]}
        return sorted(self._near)
