"""The censored consensus term when every interest set is a rectangle of cells.

NumPy adds overlapping rectangles row by row, at five times the cost of adding flat arrays. So a
neighbour's window is added flat, at an offset, and the columns that wrap round are put back:
once for all the neighbours that lie the same number of columns away.
`stack` does the same sums in the same order, so the simulator and the nodes differ by one float32
rounding at most.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import saxpy

from ..grid.cells import Array, Box, Grid, Slices
from ..wire.messages import State


class _Plan(NamedTuple):
    """For each shift: the columns that wrap, and each neighbour's index, length and offsets."""

    shifts: list[tuple[Slices | None, list[tuple[int, int, int, int]]]]
    kept: Callable[[float], Array]  # for a gain, the share of each cell's own value that stays


def seen_from(origin: Box, box: Box) -> Box:
    """A box counted from another's first cell."""
    return Box(box.row - origin.row, box.col - origin.col, *box.shape)


def sharers(shape: tuple[int, int], others: Iterable[Box]) -> Array:
    """For each cell of a window, how many of these neighbours want it too."""
    own, count = Box(0, 0, *shape), np.zeros(shape, np.float32)
    for box in others:
        if box.size and box.touches(own):
            count[own.shared(box)[0]] += 1
    return count


def flat_move(offset: int, size: int) -> tuple[int, int, int]:
    """The length, and the start in each, when a flat array is added `offset` into its like."""
    return size - abs(offset), max(-offset, 0), max(offset, 0)


@functools.lru_cache(maxsize=32)  # robots on a lattice have only a few plans between them
def _plan(shape: tuple[int, int], others: tuple[Box, ...]) -> _Plan:
    own = Box(0, 0, *shape)
    by_column: dict[int, list[tuple[int, int, int, int]]] = {}
    for index, box in enumerate(others):
        if box.size and box.touches(own):
            row, col = box[:2] if box.shape == shape else (0, 0)
            move = index, *flat_move(row * own.width + col, own.size)
            by_column.setdefault(col, []).append(move)
    wraps = {col: np.s_[:, :col] if col > 0 else np.s_[:, col:] for col in by_column if col}
    shifts = [(wraps.get(col), by_column[col]) for col in sorted(by_column)]
    count = sharers(shape, others)
    return _Plan(shifts, functools.lru_cache(maxsize=1)(lambda gain: 1 - gain * count))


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
            others = (seen_from(window, box) for box in boxes)
            self._boxes, self._plan = boxes, _plan(window.shape, tuple(others))
            self._odd = any(box.shape != window.shape for box in boxes)
        theirs = [self._fitted(m) if self._odd else m.cells for m in heard]
        result: Array = np.multiply(state, self._plan.kept(gain), order="C")
        flat = result.ravel()
        for wrap, moves in self._plan.shifts:
            if wrap:
                unshared = result[wrap]
                before = unshared.copy()
            for index, length, there, here in moves:
                saxpy(theirs[index].ravel(), flat, length, gain, there, 1, here)
            if wrap:
                unshared[...] = before
        return result

    def _fitted(self, message: State) -> Array:
        if message.box.shape == self._window.shape:
            return message.cells
        return np.nan_to_num(Grid(*message).on(self._window).cells)
