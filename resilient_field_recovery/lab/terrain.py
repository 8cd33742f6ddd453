"""Generated ground truth, as levels: the paper's smooth field, and a floor plan."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..grid.cells import Array

_FEATURE = 12  # cells; the scale of the smooth field's hills

# The floor plan, in metres.
_ROOMS, _ROOM = (3, 4), (5.2, 6.0)
_WALL, _DOOR, _CRATE = 0.2, 1.4, 0.6


def smooth_field(shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Smoothed noise, stretched over all 101 levels."""
    field = ndimage.gaussian_filter(rng.normal(size=shape), _FEATURE)
    return np.asarray(np.rint((field - field.min()) / np.ptp(field) * 100).astype(np.int8))


def floor_plan(
    resolution: float, rng: np.random.Generator, rooms: tuple[int, int] = _ROOMS
) -> Array:
    """Rooms of uneven size, each with a crate, and a door or an opening between any two."""
    wall, door, crate = (max(1, round(size / resolution)) for size in (_WALL, _DOOR, _CRATE))
    rows, cols = (
        np.rint(
            (np.arange(count + 1) * size + np.pad(rng.uniform(-0.7, 0.7, count - 1), 1))
            / resolution
        ).astype(int)
        for count, size in zip(rooms, _ROOM, strict=True)
    )
    plan = np.zeros((rows[-1] + wall, cols[-1] + wall), np.int8)
    for view, lines, crossings in ((plan, rows, cols), (plan.T, cols, rows)):
        for line in lines:
            view[line : line + wall] = 100
        for line in lines[1:-1]:
            for start, end in pairwise(crossings):
                gap = door * (2 if rng.random() < 0.3 else 1)
                at = round(rng.uniform(start + 2 * wall, max(start + 2 * wall, end - wall - gap)))
                view[line : line + wall, at : at + gap] = 0
    for bottom, top in pairwise(rows):
        for left, right in pairwise(cols):
            row = round(bottom + (top - bottom) * rng.uniform(0.35, 0.55))
            col = round(left + (right - left) * rng.uniform(0.35, 0.55))
            plan[row : row + crate, col : col + crate] = 100
    return plan
