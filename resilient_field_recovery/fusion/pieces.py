"""Telling lengths of wall from doors, people and furniture, by their shape."""

import numpy as np
from scipy import ndimage

from ..grid.cells import Array

# Metres. A door is shorter than the first; a table is shorter than the second, and not so thin.
_DOOR, _TABLE, _THIN = 1.2, 2.5, 0.4


def pieces_of(mask: Array) -> Array:
    """For each marked cell in turn, the number of the connected piece that it belongs to."""
    return np.asarray(ndimage.label(mask, np.ones((3, 3)))[0][mask] - 1)


def metres_of_wall(mask: Array, resolution: float) -> float:
    """The summed length of the pieces that are shaped like a wall, at any angle."""
    piece, (rows, cols) = pieces_of(mask), np.nonzero(mask)
    sizes = np.bincount(piece)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(piece, values) / sizes)

    y, x = rows - mean(rows)[piece], cols - mean(cols)[piece]
    spread, skew = mean(x * x + y * y), np.hypot(mean(x * x - y * y), mean(2 * x * y))
    # The sides of the rectangle that has the same second moments.
    length, width = (resolution * np.sqrt(6 * (spread + s * skew).clip(0) + 1) for s in (1, -1))
    return float(length[length > np.where(width <= _THIN, _DOOR, _TABLE)].sum())
