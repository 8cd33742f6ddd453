"""What an experiment asks of a robot, beyond what a physical one does."""

from collections.abc import Callable
from dataclasses import dataclass

from ...estimators.agent import Agent
from ...peers.station import Frames
from ..common.node import PackageNode
from ..common.runtime import Process
from .outputs import Channels

_PAUSE = 0.01  # seconds until the next look, while all wait for another process


class Turns:
    """Runs a process's robots in lock step, as fast as their frames allow.

    All take their frames, and then all update. Doing both by turns leaves neither one's code in
    the cache. The robots ask DDS themselves, since the executor's callbacks cost a fifth more.
    """

    def __init__(self, process: Process, node: PackageNode) -> None:
        self._process, self._node = process, node
        self._robots: list[tuple[Callable[[], None], Callable[[], bool]]] = []
        self._running = False

    @property
    def halted(self) -> bool:
        """After Ctrl-C no robot begins another round."""
        return self._process.interrupted

    def join(self, listen: Callable[[], None], advance: Callable[[], bool]) -> None:
        """`advance` ends a robot's round if it can, and returns whether it did."""
        if not self._robots:  # in a moving team nobody joins
            self._node.every(_PAUSE, self._resume)
        self._robots.append((listen, advance))

    def _resume(self) -> None:
        if not self._running:
            self._run()

    def _run(self) -> None:
        for listen, _ in self._robots:
            listen()
        self._running = sum(advance() for _, advance in self._robots) > 0
        if self._running:
            self._process.executor.create_task(self._run)  # a loop would starve the other nodes


@dataclass(frozen=True)
class Trial:
    agent: Agent
    rounds: int
    radio: Callable[[int, Frames], Frames]  # loses and delays the round's frames
    channels: Channels
    turns: Turns
    wait: float  # if not 0: lock step at full speed, waiting this many seconds for a neighbour

    def reports_after(self, round_: int) -> bool:
        """A report costs as much as a round, so a long run sends one in ten."""
        return round_ in (1, self.rounds) or round_ % max(1, min(10, self.rounds // 20)) == 0
