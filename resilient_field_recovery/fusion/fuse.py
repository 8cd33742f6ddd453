"""Maps on one lattice in; one map, and who is not believed, out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import UNKNOWN, Box, Grid
from .judge import strike_contradicted
from .poll import Ballot


class Fused(NamedTuple):
    """The dictionaries go by the index of a patch."""

    levels: Grid
    support: Grid
    flagged: dict[int, str]  # contradicted, and so left out of the vote
    apart: dict[int, str]  # its frame seems to be off
    disputed: dict[int, int]  # cells on which nothing settles its disagreement with `own`


def fuse(patches: Sequence[Grid], box: Box, resolution: float, *, own: int | None = None) -> Fused:
    """Judge patches of levels against each other, and hold the vote among those left."""
    struck, tally = strike_contradicted(Ballot(patches, box), 20)
    margin = (2 * tally.agreeing.astype(np.int32) - tally.voters).clip(0, 100)
    margin = np.where(tally.median < 0, UNKNOWN, margin).astype(np.int8)
    flagged = {index: str(record) for index, record in struck.items()}
    return Fused(Grid(box, tally.median), Grid(box, margin), flagged, {}, {})
