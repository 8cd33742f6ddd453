"""What an experiment asks of a robot, beyond what a physical one does."""

from collections.abc import Callable
from dataclasses import dataclass

from ..estimators.agent import Agent
from ..peers.station import Frames
from .outputs import Channels
from .runtime import Process


class Turns:
    """Runs the rounds of a process's robots together, once the frames now queued have been taken.

    Taking frames and updating by turns leaves neither one's code in the cache, and costs a tenth
    more.
    """

    def __init__(self, process: Process) -> None:
        self._process = process
        self._due: dict[Callable[[], object], None] = {}

    @property
    def halted(self) -> bool:
        """After Ctrl-C no robot begins another round."""
        return self._process.interrupted

    def ask(self, turn: Callable[[], object]) -> None:
        if not self._due:
            self._process.executor.create_task(self._run)
        self._due[turn] = None

    def _run(self) -> None:
        due, self._due = self._due, {}
        for turn in due:
            turn()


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
