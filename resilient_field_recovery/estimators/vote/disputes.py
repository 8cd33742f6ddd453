"""Where a robot and another disagree, and no majority decides."""

from collections.abc import Collection

import numpy as np

from ...grid.cells import WALL, Array
from ...grid.masks import count, without_specks
from ...voting.pieces import lengths_of, pieces_of
from .compare import MOSTLY, Comparison
from .judge import compare
from .tally import Ballot
from .tolerance import Tolerance

# Real maps always differ here and there, at doors, glass and passers-by. On the Intel log, 10 cm
# and half a degree apart, that is up to 7% of their walls, and 3.6 m or 0.4 m2 in one piece.
_SHARE, _LONG, _BULKY = 0.2, 4.0, 0.5  # of the walls; metres; square metres
_SMALL, _FEWEST = 0.5, 5  # metres and cells; a person or a team-mate in view is less


def disputes(
    ballot: Ballot,
    tolerance: Tolerance,
    own: int,
    shown: Array,
    misaligned: Collection[int],
    newer: Array,
) -> tuple[Array, dict[int, int]]:
    """The disputed cells of the own patch, which is shown as `shown`, and how many there are with
    each other patch that differs by more than real maps do. Those `misaligned` are excluded. Where
    it stands for being `newer` than the majority, that settles it."""
    (box, mine), here = ballot.parts[own], ballot.places[own][1]
    _, voters, walls, _ = (counts[here] for counts in ballot.tally())
    wall, cells = mine >= WALL, np.zeros(ballot.box.shape, bool)
    stands = (mine >= 0) & ((shown[here] >= WALL) == wall)
    undecided = stands & (2 * np.where(wall, walls, voters - walls) <= voters) & ~newer
    found: dict[int, int] = {}
    for other in [*ballot.beside(own), *misaligned] if misaligned or undecided.any() else []:
        pair = compare(ballot, own, other, tolerance)
        where = pair.box.within(box)
        contested = pair.denied & (stands if other in misaligned else undecided)[where]
        cells[pair.box.within(ballot.box)] |= contested
        size = count(contested)
        if other in misaligned or size < _FEWEST:
            continue
        if (size > tolerance.least and pair.record.guilty and not pair.misaligned) or _serious(
            pair, compare(ballot, own, other, tolerance, wide=True), contested, tolerance
        ):
            found[other] = size
    return cells, found


def _serious(pair: Comparison, wide: Comparison, contested: Array, tolerance: Tolerance) -> bool:
    """Whether the cells that no pose error explains are many, or make one piece that stands out."""
    beyond = without_specks(contested & wide.denied)
    walls = max(wide.record.walls, wide.record.claimed)
    most = max(count(beyond & wide.erased), count(beyond & wide.filled))
    if not most or most > max(tolerance.least, _SHARE * walls):
        return most > 0
    metres, whole, piece = tolerance.resolution, pieces_of(contested), pieces_of(beyond)
    sizes = np.bincount(piece)
    striking = (lengths_of(beyond, metres) > _LONG) | (sizes * metres**2 > _BULKY)
    # Between maps that otherwise agree, a much smaller piece stands out. Not so at the rim of one
    # map, where a lidar that reads a cell short draws such a piece.
    nearly_all = np.bincount(whole) > MOSTLY * count(pair.denied)
    alone = nearly_all & (lengths_of(contested, metres) >= _SMALL)
    striking[piece[alone[whole[beyond[contested]]] & ~pair.on_the_rim[beyond]]] = True
    if not striking.any() or pair.misaligned:
        return False
    # At the far end of a building, half a degree takes one wall well beyond reach.
    return bool((striking & (2 * np.bincount(piece, wide.displaced[beyond]) < sizes)).any())
