"""Morphology on arrays of booleans, many times faster than SciPy's filters."""

import numpy as np

from .cells import Array

_WORD = 64  # bits


def dilated(mask: Array, cells: int) -> Array:
    """A mask, or a stack of them, with a square border around each marked cell.

    It takes shifts that double in length, of a bit for each cell.
    """
    width, done = mask.shape[-1], 0
    packed = np.zeros((*mask.shape[:-1], -(-width // _WORD) * 8), np.uint8)
    packed[..., : -(-width // 8)] = np.packbits(mask, -1, "little")
    words = packed.view("<u8")
    while done < min(cells, max(mask.shape[-2:])):
        step = min(done + 1, cells - done, _WORD - 1)
        shift, rest = np.uint64(step), np.uint64(_WORD - step)
        wide = words | words << shift | words >> shift
        wide[..., 1:] |= words[..., :-1] >> rest
        wide[..., :-1] |= words[..., 1:] << rest
        words[...] = wide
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


def count(mask: Array) -> int:
    return int(np.count_nonzero(mask))


def marked_cells(mask: Array) -> tuple[Array, Array]:
    """Their rows and columns, as `np.nonzero` gives them at ten times the cost."""
    rows, cols = np.divmod(np.flatnonzero(mask), max(1, mask.shape[1]))
    return rows, cols
