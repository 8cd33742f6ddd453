"""What follows the vote: maps that have none, walls that are to be kept, and doors."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..grid.cells import WALL, Array, Box, Grid
from ..grid.masks import dilated
from ..voting.doors import Doorway, open_doorways, rooms_of
from ..voting.tally import maximum_of
from ..voting.tolerance import FURTHER
from ..voting.vote import overlay


def over(top: Grid, under: Grid) -> Grid:
    box = Box.enclosing([top.box, under.box])
    cells = top.on(box).cells
    return Grid(box, np.where(cells >= 0, cells, under.on(box).cells))


def with_prior(levels: Grid, prior: Grid, used: Mapping[str, Grid], own: str, reach: int) -> Grid:
    """A prior is the oldest reading. It fills what no other shows, and a wall of its goes when
    this robot has seen it gone, or two others have."""
    box = Box.enclosing([levels.box, prior.box.dilated(1)])
    cells, before = levels.on(box).cells, prior.on(box).cells
    denials = np.zeros(box.shape, np.uint16)
    for name, (part, read) in used.items():
        denials[part.within(box)] += (read.view(np.uint8) < WALL) * np.uint8(1 + (name == own))
    was, now = before >= WALL, cells >= WALL
    doubted = was & (denials == 1) & ~now
    redrawn = dilated(now & ~dilated(was, reach), FURTHER * reach) | dilated(now, reach)
    stands = doubted & dilated(doubted & ~redrawn, reach)
    return Grid(box, overlay(np.where(stands, np.int8(100), cells), before, reach))


def with_walls(levels: Grid, kept: Sequence[Grid]) -> tuple[Grid, Array]:
    """The levels with all walls of these maps put back, and those walls."""
    box = Box.enclosing(grid.box for grid in (levels, *kept))
    walls = maximum_of(kept, box).cells >= WALL
    return Grid(box, np.where(walls, np.int8(100), levels.on(box).cells)), walls


def doorways_of(
    levels: Grid,
    current: Mapping[str, Grid],
    read: Mapping[str, Grid],
    kept: Array,
    resolution: float,
    *,
    shut: bool,
) -> list[tuple[Doorway, bool]]:
    """Open the doors in `levels`, and say of each whether it is open.

    `current` are the maps as they were `read`, without what is outdated. So a door that two robots
    have seen shut since stays shut, though it is still listed.
    """
    if len(read) < 2 or (rooms := rooms_of(levels, resolution)) is None:
        return []
    opened = open_doorways(levels, rooms, current, kept, resolution, shut=shut)
    doors = [(doorway, not shut) for doorway in opened]
    if all(current[name] is read[name] for name in read):
        return doors
    sealed = open_doorways(levels, rooms_of(levels, resolution), read, kept, resolution, shut=True)
    return ([] if shut else doors) + [(doorway, False) for doorway in sealed]
