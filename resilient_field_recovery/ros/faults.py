"""The layer that RViz lays over the team's map. It is clear wherever all is well."""

import numpy as np
from scipy import ndimage

from ..grid.cells import Grid

# RViz's costmap colours show 0 as clear, 98 as red and 100 as magenta.
FALSE_CLAIM, WRONG = 98, 100
_MATTERS = 20  # levels; a smaller difference is a shade of grey, not a wall gained or lost
_LINES = 300  # an outline is about this many times thinner than the map, and at least one cell


def faults(team: Grid, claims: list[Grid], error: Grid | None) -> Grid:
    """Outline what the claims get wrong, and fill in the cells whose error matters.

    All hold levels. Filled in, the claims would hide the map: in the paper they cover most of it.
    """
    marks = np.zeros(team.box.shape, np.int8)
    width = max(1, round(max(team.box.shape) / _LINES))
    for claim in claims:
        there, here = team.box.shared(claim.box)
        said, agreed = claim.cells[here], team.cells[there]
        if said.size:
            false = (said >= 0) & (agreed >= 0) & (np.abs(said - agreed) > _MATTERS)
            inside = ndimage.minimum_filter(false, 2 * width + 1, mode="constant")
            marks[there][false & ~inside] = FALSE_CLAIM
    if error:
        there, here = team.box.shared(error.box)
        marks[there][error.cells[here] > _MATTERS] = WRONG
    return Grid(team.box, marks)


def count_wrong(error: Grid) -> int:
    return int(np.count_nonzero(error.cells > _MATTERS))
