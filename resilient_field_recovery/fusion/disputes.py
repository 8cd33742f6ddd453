"""Where a robot and another disagree, and no majority decides."""

from collections.abc import Collection

import numpy as np

from ..grid.cells import WALL, Array
from .compare import MOSTLY, Comparison
from .judge import compare
from .pieces import pieces_of
from .poll import Ballot
from .tolerance import Tolerance, count, without_specks

# Real maps always differ here and there, at doors, glass and passers-by. On the Intel log, 10 cm
# and half a degree apart, that is up to 4% of their walls, and 2.4 m of wall in one piece.
_SHARE, _PIECE = 0.2, 3.0


def disputes(
    ballot: Ballot, tolerance: Tolerance, own: int, shown: Array, apart: Collection[int]
) -> tuple[Array, dict[int, int]]:
    """The disputed cells of the own patch, which is shown as `shown`, and how many there are with
    each other patch that differs by more than real maps do. Those `apart` have been struck."""
    _, voters, walls, _ = ballot.tally()
    mine = ballot.parts[own].on(ballot.box).cells
    wall, cells = mine >= WALL, np.zeros(ballot.box.shape, bool)
    stands = (mine >= 0) & ((shown >= WALL) == wall)
    undecided = stands & (2 * np.where(wall, walls, voters - walls) <= voters)
    found: dict[int, int] = {}
    for other in [*ballot.beside(own), *apart] if apart or undecided.any() else []:
        pair = compare(ballot, own, other, tolerance)
        where = pair.box.within(ballot.box)
        contested = pair.denied & (stands if other in apart else undecided)[where]
        cells[where] |= contested
        size = count(contested)
        if other not in apart and size > tolerance.least:
            pair = compare(ballot, own, other, tolerance, wide=True)
            if _serious(pair, contested, tolerance):
                found[other] = size
    return cells, found


def _serious(pair: Comparison, contested: Array, tolerance: Tolerance) -> bool:
    """Whether the cells that no pose error explains are many, or make one piece that stands out."""
    beyond = without_specks(contested & pair.denied)
    size = count(beyond)
    if size <= tolerance.least or size > _SHARE * max(pair.record.walls, pair.record.claimed):
        return size > tolerance.least
    pieces = pieces_of(beyond)
    sizes = np.bincount(pieces)
    large = sizes > max(tolerance.least, min(tolerance.cells(_PIECE), count(contested) / 2))
    # At the far end of a building, half a degree takes one wall well beyond reach.
    return bool(
        large.any()
        and (large & (np.bincount(pieces, pair.displaced[beyond]) <= MOSTLY * sizes)).any()
    )
