"""How far honest maps may differ, in level and in space."""

from typing import NamedTuple

import numpy as np

from ..grid.cells import Array

LEVELS = 20
# Metres. Two robots that are each 10 cm off draw one wall twice this far apart, and a 0.7 m door
# must still have a middle that is out of reach of both its posts.
REACH = 0.2
# Times the reach. 10 cm and half a degree each put two robots' walls up to 0.55 m apart.
FURTHER = 3
# Metres of wall below which a difference says nothing of a robot: more than a door or a person.
_LEAST = 1.2
_LEAST_CELLS = 12
_WHOLE = 5.0  # metres; honest maps of the logs, and of separate SLAM runs, reach 1.8


class Tolerance(NamedTuple):
    """Readings agree if they are within `levels`, and walls if they are within `metres`."""

    resolution: float
    levels: int = LEVELS
    metres: float = REACH
    whole: float = _WHOLE  # metres of whole wall that an honest map may add or leave out

    def cells(self, metres: float) -> int:
        return int(metres / self.resolution + 0.25)

    @property
    def reach(self) -> int:
        """`metres` in cells."""
        return self.cells(self.metres)

    @property
    def wide(self) -> int:
        """The reach in cells beyond which people are told. Half a degree takes a wall that far
        at the other end of a building, and the vote copes with it."""
        return self.cells(1.5 * self.metres)

    @property
    def least(self) -> int:
        """The fewest cells that count as evidence."""
        return max(_LEAST_CELLS, self.cells(_LEAST))


def dilated(mask: Array, cells: int) -> Array:
    """A mask, or a stack of them, with a square border around each marked cell.

    Shifts that double in length are some twenty times faster than SciPy's filters.
    """
    result = mask.copy()
    for view in (result, result.swapaxes(-1, -2)):
        done = 0
        while done < min(cells, view.shape[-2]):
            step = min(done + 1, cells - done)
            before = view.copy(order="K")
            view[..., step:, :] |= before[..., :-step, :]
            view[..., :-step, :] |= before[..., step:, :]
            done += step
    return result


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
