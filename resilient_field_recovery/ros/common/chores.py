"""A node's periodic work on one timer. Each turn of rclpy's executor takes about 2 ms of CPU, which
is more than most of that work does."""

from collections.abc import Callable
from typing import Any

TICK = 0.2  # seconds

Chore = Callable[[], object]


class Chores:
    """`every` makes the timer, when the first chore is added."""

    def __init__(self, every: Callable[[float, Chore], Any]) -> None:
        self._every, self._timer, self._ticks = every, None, 0
        self._periods: dict[Chore, int] = {}

    def add(self, seconds: float, chore: Chore) -> None:
        """The seconds are rounded to whole ticks."""
        self._timer = self._timer or self._every(TICK, self._tick)
        self._periods[chore] = max(1, round(seconds / TICK))

    def remove(self, chore: Chore) -> None:
        self._periods.pop(chore, None)

    def _tick(self) -> None:
        self._ticks += 1
        for chore, period in list(self._periods.items()):
            if not self._ticks % period and chore in self._periods:
                chore()
