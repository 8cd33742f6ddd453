"""Which cells? A wall that has won the vote is drawn once, as the first map that has it drew it.

All drawings of it are laid together, so that there is no hole where one map's ends and the next
one's begins. Those on the first map's floor are then thinned away, wherever that opens no hole.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..grid.cells import Array, Box
from ..grid.masks import closed, dilated, thinned
from .vote import Decision

# The levels of a drawing, besides unknown and floor. `GONE` is floor where the own map has a wall.
GONE, TEAM_WALL, OWN_WALL, KEPT_WALL = 1, 98, 99, 100


def draw_once(outcome: Decision, floors: Sequence[Array], box: Box, tolerance: int) -> Array:
    """`floors` are the voters'. Their order is that of the maps to draw from."""
    walls, ends, held, _ = outcome
    union = np.any(walls, axis=0)
    spare, decided = held | ends, np.zeros(box.shape, bool)
    for wall, floor in zip(walls, floors, strict=True):
        near = dilated(wall, tolerance)
        lacked = dilated(union & floor & ~near, tolerance)  # a thing that only others have is whole
        spare |= near & floor & ~lacked & ~decided
        decided |= near & (floor | wall)
    if not (doubled := union & spare).any():
        return np.asarray(union)

    laid = union | _beyond(held, union, tolerance) & ~floors[0]
    laid = (laid | closed(laid, max(1, tolerance // 2)) & dilated(doubled, tolerance)) & ~held
    return thinned(laid, spare | ~union, (box.row, box.col), 2 * tolerance + 2)


def _beyond(held: Array, wall: Array, tolerance: int) -> Array:
    """Held floor may cover a wall and end just behind it. The wall then goes round that floor."""
    covered = held & wall
    if not covered.any():
        return covered
    parts, count = ndimage.label(held & ~wall)
    behind = np.zeros(count + 1, bool)
    behind[parts[dilated(covered, 1)]] = True
    behind[0] = behind[parts[~dilated(covered, 2 * tolerance)]] = False
    return dilated(covered | behind[parts], 1)
