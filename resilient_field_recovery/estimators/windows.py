"""The censored consensus term when every interest set is a rectangle of cells.

NumPy adds overlapping rectangles row by row, at five times the cost of adding flat arrays. So a
neighbour's window is added flat, at an offset, and the columns that wrap round are then cleared:
once for all the neighbours that lie the same number of columns away.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import saxpy, sscal

from ..grid.cells import Array, Box, Grid
from ..wire.messages import State


class _Plan(NamedTuple):
    """For each shift: the columns that wrap, and each neighbour's index, length and offsets."""

    shifts: list[tuple[slice | None, list[tuple[int, int, int, int]]]]
    sharers: Array  # for each cell, how many neighbours want it


@functools.lru_cache(maxsize=32)  # robots on a lattice have only a few plans between them
def _plan(shape: tuple[int, int], others: tuple[Box, ...]) -> _Plan:
    own = Box(0, 0, *shape)
    sharers = np.zeros(shape, np.float32)
    shifts: dict[int, list[tuple[int, int, int, int]]] = {}
    for index, box in enumerate(others):
        if box.size and box.touches(own):
            sharers[own.shared(box)[0]] += 1
            row, col = box[:2] if box.shape == shape else (0, 0)
            offset = row * own.width + col
            move = index, own.size - abs(offset), max(-offset, 0), max(offset, 0)
            shifts.setdefault(col, []).append(move)
    wraps = {col: slice(col) if col > 0 else slice(col, None) for col in shifts if col}
    return _Plan([(wraps.get(col), moves) for col, moves in shifts.items()], sharers)


class Windows:
    """The float32 windows heard by a robot whose own window is `window`."""

    def __init__(self, window: Box) -> None:
        self.heard: dict[str, State] = {}
        self._window = window
        self._boxes: list[Box] = []
        self._plan = _plan(window.shape, ())
        self._odd = False  # whether any neighbour's window has another size

    def pull(self, state: Array, gain: float) -> Array:
        window, heard = self._window, self.heard.values()
        boxes = [message.box for message in heard]
        if boxes != self._boxes:
            others = (Box(b.row - window.row, b.col - window.col, *b.shape) for b in boxes)
            self._boxes, self._plan = boxes, _plan(window.shape, tuple(others))
            self._odd = any(box.shape != window.shape for box in boxes)
        theirs = [self._fitted(m) if self._odd else m.cells.ravel() for m in heard]
        flat: Array = (state * self._plan.sharers).ravel()
        saxpy(state.ravel(), sscal(-gain, flat))
        for wrap, moves in self._plan.shifts:
            total = np.zeros(flat.size, np.float32) if wrap else flat
            for index, length, there, here in moves:
                saxpy(theirs[index], total, length, gain, there, 1, here)
            if wrap:
                total.reshape(state.shape)[:, wrap] = 0
                saxpy(total, flat)
        return flat.reshape(state.shape)

    def _fitted(self, message: State) -> Array:
        if message.box.shape == self._window.shape:
            return message.cells.ravel()
        return np.nan_to_num(Grid(*message).on(self._window).cells).ravel()
