"""All of a still team's windows in one array, so that one call of `update` is a whole round.

This is the stacked form in which the paper analyses the algorithm. The simulator uses it where
every frame arrives at once and unaltered, since separate updates spend their time in Python.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import saxpy

from ..grid.cells import Array, Box, Grid
from .paper import CellSensor
from .tuning import Tuning
from .update import update
from .windows import flat_move, seen_from, sharers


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
        row, size = self._width + margin, self._state[0].size
        layouts: dict[tuple[Box, ...], int] = {}  # robots on a lattice have only a few
        self._robots = []
        for robot, others in enumerate(near):
            moves = []
            for other, box in sorted(others.items(), key=lambda pair: pair[1].col):
                length, there, here = flat_move(box.row * row + box.col, size)
                moves.append((length, other * size + there, robot * size + here))
            self._robots.append((layouts.setdefault(tuple(others.values()), len(layouts)), moves))
        counts = [sharers(shape, others) for others in layouts]
        self._sharers = np.pad(counts, [(0, 0), (0, 0), (0, margin)])
        patches = [
            Grid(seen_from(box, g.box), g.cells) for g, box in zip(readings, boxes, strict=True)
        ]
        read = Box.enclosing(patch.box for patch in patches)
        levels = np.stack([patch.on(read).cells for patch in patches])
        self._sensor = CellSensor(levels, read, Box(0, 0, *shape))

    def step(self, t: int) -> Array:
        """Run round `t`, and return every robot's new state."""
        clip = self._tuning.estimator == "paper"
        self._state = update(self._state, self, self._sensor, self._tuning, t, clip=clip)
        return self._state[..., : self._width]

    def pull(self, state: Array, gain: float) -> Array:
        result = np.empty_like(state)
        old, new, kept = state.ravel(), result.ravel(), list(1 - gain * self._sharers)
        for before, after, (layout, moves) in zip(state, result, self._robots, strict=True):
            np.multiply(before, kept[layout], after)
            for length, there, here in moves:
                saxpy(old, new, length, gain, there, 1, here)
        result[..., self._width :] = 0
        return result
