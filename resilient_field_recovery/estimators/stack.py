"""All of a still team's windows in one array, so that one call of `update` serves many robots.

This is the stacked form in which the paper analyses the algorithm. The simulator uses it where
every frame arrives at once and unaltered, since separate updates spend their time in Python.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import saxpy

from ..grid.cells import Array, Box, Grid
from .paper import CellSensor
from .tuning import Tuning
from .update import update
from .windows import flat_move, seen_from, sharers

# Cells that are updated together, and stay in the cache from one step of the update to the next.
# The paper's 400 robots took 7.6 ms a round all at once, 6.0 ms at this size and 6.4 ms at half.
_BATCH = 128_000

_Layout = tuple[Box, ...]  # a robot's neighbours' windows, as seen from its own


class _Batch(NamedTuple):
    """Consecutive robots, and the flat sums that add their neighbours' windows to theirs."""

    robots: slice
    kept: Callable[[float], Array]  # for a gain, the share of each cell's own value that stays
    moves: list[tuple[int, int, int]]  # length, start in the old state and start in the new
    sensor: CellSensor


class _Heard(NamedTuple):
    """What a batch hears of the whole team's `old` state. Its result is written into `new`."""

    batch: _Batch
    old: Array
    new: Array
    width: int

    def pull(self, state: Array, gain: float) -> Array:
        result = self.new[self.batch.robots]
        np.multiply(state, self.batch.kept(gain), result)
        old, new = self.old.ravel(), self.new.ravel()
        for length, there, here in self.batch.moves:
            saxpy(old, new, length, gain, there, 1, here)
        result[..., self.width :] = 0
        return result


class Stack:
    """Windows of one size. Robot n hears the robots `links[n]`, and reads `readings[n]`."""

    def __init__(
        self,
        tuning: Tuning,
        states: Sequence[Grid],
        readings: Sequence[Grid],
        links: Sequence[Sequence[int]],
    ) -> None:
        self._tuning = tuning
        boxes = [state.box for state in states]
        height, self._width = shape = boxes[0].shape
        near = [
            {n: seen_from(box, boxes[n]) for n in others if boxes[n].touches(box)}
            for box, others in zip(boxes, links, strict=True)
        ]
        # A neighbour's window is added flat, at an offset, as in `windows`. Here each row ends in
        # a margin of zeros, so that what wraps round adds nothing or falls in the margin.
        margin = max((abs(box.col) for others in near for box in others.values()), default=0)
        self._state: Array = np.zeros((len(boxes), height, self._width + margin), np.float32)
        self._state[..., : self._width] = [state.cells for state in states]
        patches = [
            Grid(seen_from(box, g.box), g.cells) for g, box in zip(readings, boxes, strict=True)
        ]

        @functools.cache  # batches on a lattice have only a few layouts between them
        def kept(*layouts: _Layout) -> Callable[[float], Array]:
            counts = np.pad([sharers(shape, one) for one in layouts], [(0, 0), (0, 0), (0, margin)])
            return functools.lru_cache(maxsize=1)(lambda gain: 1 - gain * counts)

        self._batches = []
        count = max(1, _BATCH // self._state[0].size)
        for first in range(0, len(boxes), count):
            robots = slice(first, first + count)
            moves = [m for n, own in enumerate(near[robots], first) for m in self._moves(n, own)]
            read = Box.enclosing(patch.box for patch in patches[robots])
            levels = np.stack([patch.on(read).cells for patch in patches[robots]])
            shares = kept(*(tuple(others.values()) for others in near[robots]))
            sensor = CellSensor(levels, read, Box(0, 0, *shape))
            self._batches.append(_Batch(robots, shares, moves, sensor))

    def _moves(self, robot: int, others: dict[int, Box]) -> list[tuple[int, int, int]]:
        row, size, moves = self._state.shape[2], self._state[0].size, []
        for other, box in sorted(others.items(), key=lambda pair: pair[1].col):
            length, there, here = flat_move(box.row * row + box.col, size)
            moves.append((length, other * size + there, robot * size + here))
        return moves

    def step(self, t: int) -> Array:
        """Run round `t`, and return every robot's new state."""
        old, new, clip = self._state, np.empty_like(self._state), self._tuning.estimator == "paper"
        for batch in self._batches:
            heard = _Heard(batch, old, new, self._width)
            update(old[batch.robots], heard, batch.sensor, self._tuning, t, clip=clip)
        self._state = new
        return new[..., : self._width]
