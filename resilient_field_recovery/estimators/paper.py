"""`paper` and `cirfe` on grid windows, where each measurement reads one cell."""

import numpy as np

from ..grid.cells import NOTHING, Array, Box, Grid, to_values
from ..wire.messages import State
from .base import Estimator
from .tuning import Tuning
from .update import update
from .windows import Windows


class CellSensor:
    """Reads `levels` on a box within the window. A first axis may run over a team's robots."""

    def __init__(self, levels: Array, box: Box, window: Box) -> None:
        self._where = (..., *(box.within(window) if box.size else np.s_[:0, :0]))
        self._values = np.nan_to_num(to_values(levels))
        self._known = (levels >= 0).astype(np.float32) if (levels < 0).any() else None

    def residual(self, state: Array) -> Array:
        residual: Array = self._values - state[self._where]
        if self._known is not None:
            residual *= self._known
        return residual

    def add(self, state: Array, innovation: Array) -> None:
        under_patch = state[self._where]
        under_patch += innovation


class Paper(Estimator):
    """Zero start, decaying gains, and only the states that arrived in this round."""

    reads = State

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._round = 0
        self._window = NOTHING.box
        self._state: Array = np.zeros((0, 0), np.float32)
        self._sensor = CellSensor(NOTHING.cells, NOTHING.box, self._window)
        self._neighbours = Windows(self._window)
        self._clip = tuning.estimator == "paper"

    def measure(self, readings: Grid, window: Box) -> None:
        if window != self._window:
            self._state = np.nan_to_num(self.estimate().on(window).cells)
            self._window, self._neighbours = window, Windows(window)
        self._sensor = CellSensor(readings.cells, readings.box, window)

    def send(self) -> State:
        return State(self._window, self._state)

    def receive(self, sender: str, message: State) -> None:
        self._neighbours.heard[sender] = message

    def step(self) -> None:
        self._state = update(
            self._state, self._neighbours, self._sensor, self._tuning, self._round, clip=self._clip
        )
        self._neighbours.heard.clear()
        self._round += 1

    def adopt(self, state: Array) -> None:
        """End the round with the state that a `Stack` has worked out for this robot."""
        self._state = state
        self._round += 1

    def estimate(self) -> Grid:
        return Grid(self._window, self._state)

    def forget(self, name: str) -> None:
        self._neighbours.heard.pop(name, None)
