"""What holds the building's frame still: its walls as they were first drawn.

If each day's run were only bent onto the day before's, small errors would add up. The reference
never changes where it is known. It only places runs, and has no part in any map that is shown.
"""

import numpy as np

from .. import limits
from ..grid.cells import Array, Box, Grid
from ..grid.pose import Pose
from ..grid.resample import Raster, box_under, warped
from ..grid.warp import Warp
from ..registration import align, grade
from ..registration.bending import bend
from ..registration.walls import Walls, rms
from ..voting.tolerance import TOLERANCE
from .groups import only, unread


def bent_onto(fixed: Walls, moving: Walls, pose: Pose, *, rigid: bool) -> Warp | None:
    """The warp of one map that lies in another at about this pose, if their walls bear that out."""
    if min(fixed.length, moving.length) < grade.LEAST:
        return None
    fit = align.follow(fixed, moving, pose, rigid=rigid)
    if not grade.borne_out(fit):
        return None
    fits = {} if rigid else {(0, 1): fit}
    return bend((fixed, moving).__getitem__, {0: Pose(), 1: fit.pose}, fits, [0])[1]


def refined(reference: Walls, walls: Walls, rough: Warp, sure: Array, *, rigid: bool) -> Warp:
    """A map's warp into the reference's frame. The `rough` one is nearly right at the points
    `sure`, and stands if the reference has walls that lie otherwise."""
    warp = bent_onto(reference, walls, rough.about(walls.points[:500]).pose, rigid=rigid)
    return warp if warp and rms(warp.apply(sure) - rough.apply(sure)) < TOLERANCE else rough


def extended(reference: Raster | None, whole: Raster, warp: Warp) -> Raster:
    """With what only `whole` knows, which this warp takes to the reference's frame."""
    if not reference:
        return Raster.of(warped(whole, warp, whole.resolution), whole.resolution)
    cell, old = reference.resolution, Grid.at(0, 0, reference.levels)
    news, warp = only(whole, unread(whole, warp, reference)), warp.seen_from(reference.origin)
    box = Box.enclosing([old.box, box_under(news, warp, cell)])
    if not news.levels.size or box.size > limits.MAP_CELLS:
        return reference
    known = old.on(box).cells
    cells = np.where(known < 0, warped(news, warp, cell).on(box).cells, known)
    return Raster.of(Grid(box, cells), cell, reference.origin)
