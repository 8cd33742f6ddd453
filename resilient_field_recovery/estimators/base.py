"""The interface that the simulator and the nodes drive."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from ..grid.cells import Box, Grid
from ..wire.packet import Message


class Estimator(ABC):
    """One robot's estimator. A round is: `measure` if there is news, `send`, `receive`, `step`."""

    reads: ClassVar[type]  # the message that its like send

    @abstractmethod
    def measure(self, readings: Grid, window: Box) -> None:
        """Replace the robot's readings (levels, inside the window) and move its window."""

    @abstractmethod
    def send(self) -> Message | None:
        """What to tell the neighbours this round, if anything."""

    @abstractmethod
    def receive(self, sender: str, message: Any) -> None:
        """Take a neighbour's message, of the type `reads`."""

    @abstractmethod
    def step(self) -> None:
        """End the round."""

    @abstractmethod
    def estimate(self) -> Grid:
        """The window's values."""

    @abstractmethod
    def forget(self, name: str) -> None:
        """Discard all that a robot has said, because its key is no longer accepted."""

    def support(self) -> Grid | None:
        """By how many votes each cell is held (-1 unknown), if the estimator counts votes."""
        return None

    def distrusted(self) -> dict[str, str]:
        """The robots, this one included, whose readings are not believed, and why."""
        return {}

    def concerns(self) -> dict[str, str]:
        """The robots that disagree with this one, where nothing shows who is right, and how."""
        return {}
