"""Attacks on a sensor. Each changes what the robot reads in the cells that it can see."""

import numpy as np

from ..grid.cells import WALL, Array, Box, Grid


def corrupt(attack: str, patch: Grid, seed: int = 0) -> Grid:
    """A patch of levels as the attacker would have it read. One seed always tells the same lie."""
    rng = np.random.default_rng(seed)
    cells = patch.cells
    false: Array | int
    if attack == "saturate":
        false = 100
    elif attack == "erase":
        false = 0
    elif attack == "invert":
        false = 100 - cells
    elif attack == "noise":
        false = rng.integers(0, 101, cells.shape)
    else:
        false = _with_phantom(cells, rng)
    return Grid(patch.box, np.where(cells < 0, cells, false).astype(np.int8))


def _with_phantom(cells: Array, rng: np.random.Generator) -> Array:
    """Add a square obstacle, a fifth of the known area's side, on free space near the middle."""
    free = np.argwhere((cells >= 0) & (cells < WALL))
    if not len(free):
        free = np.argwhere(cells >= 0)
    if not len(free):
        return cells
    extent = np.sqrt(np.count_nonzero(cells >= 0))
    aim = np.divide(cells.shape, 2) + rng.uniform(-0.25, 0.25, 2) * extent
    whole = Box(0, 0, *cells.shape)
    ghost = Box.around(free[np.square(free - aim).sum(axis=1).argmin()], max(1, round(extent / 5)))
    haunted = cells.copy()
    haunted[ghost.overlap(whole).within(whole)] = 100
    return haunted
