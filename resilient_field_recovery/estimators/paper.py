"""`paper` and `cirfe` on grid windows, where each measurement reads one cell."""

import numpy as np

from ..grid.cells import NOTHING, Array, Box, Grid, to_values
from ..wire.messages import State
from .base import Estimator
from .tuning import Tuning
from .update import update
from .windows import Windows


class _CellSensor:
    def __init__(self, readings: Grid, window: Box) -> None:
        self._where = readings.box.within(window) if readings.box.size else np.s_[:0, :0]
        self._values = to_values(readings.cells)
        self._unknown = np.flatnonzero(readings.cells < 0)

    def residual(self, state: Array) -> Array:
        residual: Array = self._values - state[self._where]
        if len(self._unknown):
            residual.put(self._unknown, 0)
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
        self._sensor = _CellSensor(NOTHING, self._window)
        self._neighbours = Windows(self._window)
        self._clip = tuning.estimator == "paper"

    def measure(self, readings: Grid, window: Box) -> None:
        if window != self._window:
            self._state = np.nan_to_num(self.estimate().on(window).cells)
            self._window, self._neighbours = window, Windows(window)
        self._sensor = _CellSensor(readings, window)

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

    def estimate(self) -> Grid:
        return Grid(self._window, self._state)

    def forget(self, name: str) -> None:
        self._neighbours.heard.pop(name, None)
