"""The layer that RViz lays over the team's map. It is clear wherever all is well."""

import numpy as np

from ..grid.cells import Array, Box, Grid

# RViz's costmap colours show 0 as clear, 98 as red and 100 as magenta.
FALSE_CLAIM, WRONG = 98, 100
_MATTERS = 20  # levels; a smaller difference is a shade of grey, not a wall gained or lost
_LINES = 400  # an outline is about this many times thinner than the map: two pixels
_DOTS = 6  # outlines' widths from dot to dot within one


def faults(team: Grid, claims: list[Grid], error: Grid | None) -> tuple[Grid, int]:
    """Outline and dot what the claims get wrong, and fill in the cells whose error matters.

    All hold levels. Filled in, the claims would hide the map: in the paper they cover most of it.
    Returns the layer, and how many times finer its cells are than the map's.
    """
    side = max(team.box.shape)
    finer, width = max(1, round(_LINES / side)), max(1, round(side / _LINES))
    marks = Grid(
        Box(*(finer * n for n in team.box)), np.zeros(np.multiply(team.box.shape, finer), np.int8)
    )

    def finely(box: Box, mask: Array) -> tuple[Array, Array]:
        """The part of the layer under a box, and a mask of that box to match."""
        part = marks.cropped(Box(*(finer * n for n in box))).cells
        return part, mask.repeat(finer, axis=0).repeat(finer, axis=1)

    for claim in claims:
        box, said = claim.cropped(team.box)
        if box.size:
            true = team.cropped(box).cells
            part, false = finely(box, (said >= 0) & (true >= 0) & (np.abs(said - true) > _MATTERS))
            edge = ~_surrounded(false, width)
            rows, cols = (
                (finer * start + np.arange(count)) // width % _DOTS == 0
                for start, count in zip(box[:2], false.shape, strict=True)
            )
            part[false & (edge | np.outer(rows, cols))] = FALSE_CLAIM
    if error:
        box, levels = error.cropped(team.box)
        part, wrong = finely(box, levels > _MATTERS)
        part[wrong] = WRONG
    return marks, finer


def _surrounded(mask: Array, distance: int) -> Array:
    """Where the mask holds at this distance in all four directions."""
    wide, step = np.pad(mask, distance), 2 * distance
    middle = slice(distance, -distance)
    across = wide[middle, :-step] & wide[middle, step:]
    return np.asarray(across & wide[:-step, middle] & wide[step:, middle])


def verdict(error: Grid) -> str:
    """How many cells the layer shows as wrong."""
    wrong, known = np.count_nonzero(error.cells > _MATTERS), np.count_nonzero(error.cells >= 0)
    return f"Cells wrong on any robot: {wrong:,} of {known:,}"
