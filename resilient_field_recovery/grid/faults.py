"""The layer that RViz lays over the team's map. It is clear wherever all is well."""

import numpy as np

from .cells import Array, Grid

# RViz's costmap colours show 0 as clear, 98 as red and 100 as magenta.
FALSE_CLAIM, WRONG = 98, 100
MATTERS = 20  # levels; a smaller difference is a shade of grey, not a wall gained or lost
_LINES = 400  # an outline is about this many times thinner than the map: two pixels
_DOTS = 6  # outlines' widths from dot to dot within one


def faults(team: Grid, claims: list[Grid], error: Grid | None) -> tuple[Grid, int]:
    """Outline and dot what the claims get wrong, and fill in the cells whose error matters.

    All hold levels. Filled in, the claims would hide the map: in the paper they cover most of it.
    Returns the layer, and how many times finer its cells are than the map's.
    """
    side = max(team.box.shape)
    finer, width = max(1, round(_LINES / side)), max(1, round(side / _LINES))
    marks = np.zeros(np.multiply(team.box.shape, finer), np.int8)

    def finely(mask: Array) -> Array:
        return mask.repeat(finer, axis=0).repeat(finer, axis=1)

    false = Grid.blank(team.box, bool)
    for claim in claims:
        box, said = claim.cropped(team.box)
        if box.size:
            true = team.cropped(box).cells
            part = false.cropped(box).cells
            part |= (said >= 0) & (true >= 0) & (np.abs(said - true) > MATTERS)
    if false.cells.any():
        region = finely(false.cells)
        dots = np.outer(*(np.arange(count) // width % _DOTS == 0 for count in region.shape))
        marks[region & (dots | ~_surrounded(region, width))] = FALSE_CLAIM
    if error:
        marks[finely(error.on(team.box).cells > MATTERS)] = WRONG
    return Grid.at(finer * team.box.row, finer * team.box.col, marks), finer


def _surrounded(mask: Array, distance: int) -> Array:
    """Where the mask holds at this distance in all four directions."""
    wide, step = np.pad(mask, distance), 2 * distance
    middle = slice(distance, -distance)
    across = wide[middle, :-step] & wide[middle, step:]
    return np.asarray(across & wide[:-step, middle] & wide[step:, middle])


def verdict(error: Grid) -> str:
    """How many cells the layer shows as wrong."""
    wrong, known = np.count_nonzero(error.cells > MATTERS), np.count_nonzero(error.cells >= 0)
    if not wrong:
        return "No robot has a wrong cell"
    return f"Wrong on some robot: {wrong:,} of {known:,} cells"
