"""What bent maps draw twice: they agree on a wall only to within a few cells."""

from collections.abc import Collection, Mapping

import numpy as np

from ..grid.cells import WALL, Array, Grid
from ..grid.masks import closed, dilated
from .pieces import lengths_of, pieces_of
from .tolerance import Tolerance

_SPECK = 0.015  # square metres of wall: six cells of 5 cm, which is a passer-by's legs
_TRAIL = 2.0  # metres of such specks that one passer-by leaves in the ACES log, at most


def clear_doubles(
    levels: Grid, patches: Mapping[str, Grid], bent: Collection[str], tolerance: Tolerance
) -> None:
    """Where a wall has no majority, the first patch to have read there says where its face is.

    A tie would otherwise make each wall as thick as all its drawings, and each door as narrow.
    A speck that a bent map has on another's open floor goes too.
    """
    box, reach = levels.box, tolerance.reach
    lead, clear, sure = np.zeros(box.shape, np.int16), *np.zeros((2, *box.shape), bool)
    for name, (part, cells) in patches.items():
        where, wall = part.within(box), cells >= WALL
        lead[where] += 2 * wall.astype(np.int16) - (cells >= 0)
        clear[where] |= (cells >= 0) & ~dilated(wall, reach)
        sure[where] |= wall & (name not in bent)
    open_to_doubt = (lead <= 0) & ~sure

    levels.cells[_specks(levels.cells >= WALL, open_to_doubt & clear, tolerance)] = 0

    for part, cells in patches.values():
        where = part.within(box)
        wall = levels.cells[where] >= WALL
        levels.cells[where][_beside(wall, cells, reach) & open_to_doubt[where]] = 0
        open_to_doubt[where] &= cells < 0


def _specks(wall: Array, denied: Array, tolerance: Tolerance) -> Array:
    """Small pieces of wall that are wholly `denied`, but not a long row, which may be glass."""
    pieces, specks = pieces_of(wall), np.zeros_like(wall)
    small = np.bincount(pieces) * tolerance.resolution**2 <= _SPECK
    small[pieces[~denied[wall]]] = False
    specks[wall] = small[pieces]
    rows = dilated(specks, tolerance.reach // 2)
    rows[rows] = (lengths_of(rows, tolerance.resolution) <= _TRAIL)[pieces_of(rows)]
    return np.asarray(specks & rows)


def _beside(wall: Array, cells: Array, reach: int) -> Array:
    """The walls in a map's free space that only line its own: they fill no gap in them, and are
    not the end of something that it lacks."""
    own = wall & (cells >= WALL)
    others = dilated(wall & ~dilated(own, reach), reach)
    return np.asarray(wall & (cells.view(np.uint8) < WALL) & ~others & ~closed(own, reach))
