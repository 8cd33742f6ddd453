"""A saved map of the building: reading it, and bringing it up to date in its own frame."""

from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from ..grid.cells import Box, Grid, as_read
from ..grid.masks import closed, dilated
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, warped
from ..grid.warp import Warp
from ..merging.atlas import RunKey
from ..merging.saved import raster_of
from ..voting.doors import reopened
from ..voting.draw import draw_once
from ..voting.reading import Dates, Reading
from ..voting.tolerance import tolerance_in_cells
from ..voting.vote import Rules, Voter, vote
from ..voting.witnesses import Witnesses

PRIOR = "(prior map)"  # its name in the merger, and so in a store's poses.yaml


def name_of(key: RunKey) -> str:
    """What a person calls the robot of a run."""
    return "prior_map" if key.robot == PRIOR else key.robot


def read_prior(path: Path) -> Raster:
    try:
        raster = raster_of(path, str(path))
        cell_at(*raster.centre(), raster.resolution)
    except InputError as error:
        raise InputError(f"prior_map: {error}") from None
    if (levels := as_read(raster.levels)).max() <= 0 or not (levels == 0).any():
        raise InputError(f"prior_map: {path} needs both walls and free space; check its thresholds")
    return Raster(levels, raster.resolution, raster.origin)


def brought_up_to_date(prior: Raster, warp: Warp, merged: Raster, *, shut: bool = False) -> Raster:
    """The merged map on the cells of a map into whose frame this warp takes it.

    Only its news are taken: what differs by more than the tolerance. All else is left as it was, so
    that walls do not thicken from one save to the next. Unless doors are to stay `shut`, no room is
    lost behind one.
    """
    cell, old = prior.resolution, Grid.at(0, 0, prior.levels)
    new = warped(merged, warp.seen_from(prior.origin), cell)
    box, tolerance = Box.enclosing([old.box, new.box]), tolerance_in_cells(cell)
    limits.require(box.size, limits.MAP_CELLS, "cells of the map in that frame")
    old, new = old.on(box), new.on(box)
    before, now = (Reading.of(one.cells, tolerance) for one in (old, new))
    changed = dilated(now.wall & ~before.near | before.wall & now.clear, tolerance)
    gained = (new.cells == 0) & ~dilated(old.cells >= 0, tolerance)
    news = changed | dilated(gained, 2 * tolerance) & ~before.floor
    # The prior is treated as a robot's own map, against two team-mates that have the merged one.
    now = now._replace(wall=now.wall & news)
    voters = [Voter(str(n), one, Dates(Warp(Pose()))) for n, one in enumerate((before, now, now))]
    outcome = vote(voters, box, Rules(Witnesses({}), cell, "0", "vote"))
    wall = draw_once(outcome, [voter.reading.floor for voter in voters], box, tolerance)
    floor = np.minimum(np.maximum(old.cells, new.cells), np.int8(0))
    levels = np.where(wall, np.int8(100), floor)
    between_beams = closed(old.cells == 0, tolerance) & ~before.near
    drawn = Grid(box, np.where(dilated(news, tolerance) | between_beams, levels, old.cells))
    return Raster.of(drawn if shut else reopened(drawn, old, new, cell), cell, prior.origin)
