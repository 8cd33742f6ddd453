"""A saved map of the building: reading it, and bringing it up to date in its own frame."""

from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from ..grid.cells import Box, Grid, trinary
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, resample_bent
from ..merging.canvas import box_of, spread
from ..merging.merged import Merged
from ..merging.saved import raster_of
from ..voting.tally import Ballot
from ..voting.tolerance import Tolerance
from ..voting.vote import overlay, own_vote

PRIOR = "(prior map)"  # its name in the merger, and so in a store's poses.yaml


def read_prior(path: Path) -> Raster:
    try:
        raster = raster_of(path, str(path))
        cell_at(*raster.centre(), raster.resolution)
    except InputError as error:
        raise InputError(f"prior_map: {error}") from None
    if (levels := trinary(raster.levels)).max() <= 0 or not (levels == 0).any():
        raise InputError(f"prior_map: {path} needs both walls and free space; check its thresholds")
    return Raster(levels, raster.resolution, raster.origin)


def brought_up_to_date(prior: Raster, merged: Merged) -> Raster:
    """The merged map on the prior's own cells. What has not changed is left as it was, so that
    walls do not thicken from one save to the next."""
    back, cell = merged.warps[PRIOR].inverse().seen_from(prior.origin), prior.resolution
    old = Grid.at(0, 0, prior.levels)
    box = box_of(back.apply(spread(merged.raster, 50)) / cell).dilated(2)
    limits.require(
        Box.enclosing([old.box, box]).size, limits.MAP_CELLS, "cells in the prior's frame"
    )
    new = resample_bent(merged.raster, back, box, cell).trimmed()
    box, reach = Box.enclosing([old.box, new.box]), Tolerance(cell).reach
    old, new = old.on(box), new.on(box)
    kept = own_vote(Ballot([old, new, new], box, reach), 0, np.zeros(box.shape, bool))
    origin = prior.origin.compose(Pose(box.col * cell, box.row * cell))
    return Raster(overlay(kept, new.cells, reach), cell, origin)
