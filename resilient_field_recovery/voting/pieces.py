"""Telling lengths of wall from doors, people and furniture, by their shape."""

import numpy as np
from scipy import ndimage

from ..grid.cells import Array
from ..grid.masks import marked_cells

# Metres. A door is shorter than the first; a table is shorter than the second, and not so thin.
_DOOR, _TABLE, _THIN = 1.2, 2.5, 0.4


def pieces_of(mask: Array) -> Array:
    """For each marked cell in turn, the number of the connected piece that it belongs to."""
    for axis in (0, 1):  # one empty line keeps pieces apart as well as many
        marked = mask.any(axis=1 - axis)
        mask = mask.compress(marked | np.roll(marked, 1), axis)
    if not mask.size:
        return np.zeros(0, np.int32)
    return np.asarray(ndimage.label(mask, np.ones((3, 3)))[0][mask] - 1)


def large_pieces(mask: Array, cells: int) -> Array:
    """A mask with only its pieces of at least so many cells."""
    piece, result = pieces_of(mask), mask.copy()
    result[mask] = np.bincount(piece)[piece] >= cells
    return result


def lengths_of(mask: Array, resolution: float) -> Array:
    """Each piece's length in metres, at any angle."""
    return sides_of(mask, resolution)[0]


def metres_of_wall(mask: Array, resolution: float) -> float:
    """The summed length of the pieces that are shaped like a wall."""
    length, width = sides_of(mask, resolution)
    return float(length[_is_wall(length, width)].sum())


def shaped_like_walls(mask: Array, resolution: float) -> Array:
    """A mask with only those pieces."""
    result = mask.copy()
    result[mask] = _is_wall(*sides_of(mask, resolution))[pieces_of(mask)]
    return result


def _is_wall(length: Array, width: Array) -> Array:
    return np.asarray(length > np.where(width <= _THIN, _DOOR, _TABLE))


def sides_of(mask: Array, resolution: float) -> list[Array]:
    """The lengths and widths of the rectangles that have the pieces' second moments."""
    piece, (rows, cols) = pieces_of(mask), marked_cells(mask)
    sizes = np.bincount(piece)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(piece, values) / sizes)

    y, x = rows - mean(rows)[piece], cols - mean(cols)[piece]
    spread, skew = mean(x * x + y * y), np.hypot(mean(x * x - y * y), mean(2 * x * y))
    return [resolution * np.sqrt(6 * (spread + sign * skew).clip(0) + 1) for sign in (1, -1)]
