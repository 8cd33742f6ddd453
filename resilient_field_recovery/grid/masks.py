"""Morphology on arrays of booleans, many times faster than SciPy's filters."""

import numpy as np
from scipy import ndimage

from .cells import Array

_WORD = 64  # bits


def dilated(mask: Array, cells: int) -> Array:
    """A mask, or a stack of them, with a square border around each marked cell.

    It takes shifts that double in length, of a bit for each cell.
    """
    width, done, cells = mask.shape[-1], 0, min(cells, max(mask.shape[-2:]))
    # With spare bits after each row, all rows can be shifted as one.
    packed = np.zeros((*mask.shape[:-1], -(-(width + cells) // _WORD) * 8), np.uint8)
    packed[..., : -(-width // 8)] = np.packbits(mask, -1, "little")
    words = packed.view("<u8")
    while done < cells:
        step = min(done + 1, cells - done, _WORD - 1)
        shift, rest, flat = np.uint64(step), np.uint64(_WORD - step), words.reshape(-1)
        wide = flat | flat << shift | flat >> shift
        wide[1:] |= flat[:-1] >> rest
        wide[:-1] |= flat[1:] << rest
        words[...] = wide = wide.reshape(words.shape)
        words[..., step:, :] |= wide[..., :-step, :]
        words[..., :-step, :] |= wide[..., step:, :]
        done += step
    return np.unpackbits(packed, -1, width, "little").view(bool)


def within(mask: Array, cells: float) -> Array:
    """The cells whose centres are within so many cells of a marked one's: a round `dilated`."""
    reach, wide, done = min(int(cells + 1e-6), len(mask) - 1), mask.copy(), 0
    result = np.zeros_like(mask)
    for up in range(reach, -1, -1):
        while done < min(int((cells**2 - up**2 + 1e-5) ** 0.5), mask.shape[1] - 1):
            done += 1
            wide[:, done:] |= mask[:, :-done]
            wide[:, :-done] |= mask[:, done:]
        result[up:] |= wide[: len(mask) - up]
        result[: len(mask) - up] |= wide[up:]
    return result


def closed(mask: Array, cells: int) -> Array:
    """A mask with its gaps of up to twice `cells` filled."""
    padded = np.pad(mask, cells)
    return ~dilated(~dilated(padded, cells), cells)[cells : cells + len(mask), cells:][
        :, : mask.shape[1]
    ]


def without_specks(mask: Array) -> Array:
    """A mask without the cells that touch no other."""
    marks = np.zeros((mask.shape[0] + 2, mask.shape[1] + 2), np.uint8)
    marks[1:-1, 1:-1] = mask
    rows = marks[:-2] + marks[1:-1] + marks[2:]
    return np.asarray(mask & (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] > 1))


def labelled(mask: Array) -> tuple[Array, int]:
    """`ndimage.label`, in half the memory unless there are very many parts."""
    try:
        labels, parts = ndimage.label(mask, output=np.uint16)
    except RuntimeError:
        labels, parts = ndimage.label(mask)
    return labels, parts


def count(mask: Array) -> int:
    return int(np.count_nonzero(mask))


def marked_cells(mask: Array) -> tuple[Array, Array]:
    """Their rows and columns, as `np.nonzero` gives them at ten times the cost."""
    rows, cols = np.divmod(np.flatnonzero(mask), max(1, mask.shape[1]))
    return rows, cols


def thinned(mask: Array, spare: Array, first: tuple[int, int], layers: int) -> Array:
    """A mask without up to so many layers of its `spare` cells, and with no new way through it.

    This is thinning by simple points. `first` is the row and column of the array's first cell, so
    that two windows of one lattice thin alike.
    """
    padded, (rows, cols) = np.pad(mask, 1), marked_cells(mask & spare)
    flat, width = padded.reshape(-1), padded.shape[1]
    ring = np.array([up * width + right for up, right in _RING])
    # Cells of one of these four fields never touch, and so may go at the same time.
    field = (rows + first[0]) % 2 * 2 + (cols + first[1]) % 2
    fields = [((rows + 1) * width + cols + 1)[field == number] for number in range(4)]
    for _ in range(layers):
        before = sum(cells.size for cells in fields)
        for number, cells in enumerate(fields):
            simple = _SIMPLE[np.packbits(flat[cells[:, None] + ring], axis=1)[:, 0]]
            flat[cells[simple]], fields[number] = False, cells[~simple]
        if before == sum(cells.size for cells in fields):
            break
    return padded[1:-1, 1:-1]


def _simple_points() -> Array:
    """For each pattern of a cell's ring, whether the cell can go: its marked neighbours stay
    joined, and it does not lie inside them."""
    rings = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).view(bool)
    runs = (rings & ~np.roll(rings, 1, axis=1)).sum(axis=1)
    return np.asarray((runs <= 1) & ~rings[:, ::2].all(axis=1))


_RING = (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)
_SIMPLE = _simple_points()
