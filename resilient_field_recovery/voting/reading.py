"""What one map says of a window of the lattice, and when it said so."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..grid.ages import NO_AGE, UNDATED, Ages
from ..grid.cells import WALL, Array
from ..grid.masks import closed, dilated
from ..grid.pose import Pose
from ..grid.warp import Warp, moved


class Reading(NamedTuple):
    """Masks of a window's cells. A map is `near` a wall, or `clear` of it, or has no say."""

    wall: Array
    floor: Array
    near: Array  # within the tolerance of its walls
    clear: Array  # floor that is further than that from its walls

    @classmethod
    def of(cls, levels: Array, tolerance: int) -> "Reading":
        wall, floor = levels >= WALL, levels.view(np.uint8) < WALL
        near = dilated(wall, tolerance)
        # Between its beams a lidar leaves specks of unknown, where a false wall would meet no
        # denial. They count as floor. Near a wall a gap may be the wall's inside, unless tiny.
        gaps = closed(floor, tolerance) & ~near | closed(floor, math.ceil(tolerance / 4))
        if (gaps := gaps & (levels < 0)).any():
            labels = ndimage.label(levels < 0)[0]
            floor[gaps] = np.bincount(labels.ravel())[labels[gaps]] < (2 * tolerance) ** 2
        return cls(wall, floor, near, floor & ~near)


class Dates(NamedTuple):
    """When a map was read. Places are x + iy, in metres in the lattice's frame."""

    warp: Warp  # from the map's frame to the lattice's
    ages: Ages = UNDATED
    gone: Ages = UNDATED  # where the map had a wall, and has floor now
    corner: Pose = Pose()  # of the blocks of `gone`, in the map's frame
    changed: Ages = UNDATED  # of this robot's own map, whose changes are known before its `ages`
    began: float = NO_AGE  # its run, which is the date of whatever has no other

    def read_at(self, places: Array, wall: Array | bool) -> Array:
        points = self.warp.undo(places)
        times = np.maximum(self.ages.at(points, wall), self.changed.at(points, wall))
        return np.where(times > NO_AGE, times, self.began)

    def saw_a_wall_go(self, places: Array) -> Array:
        points = moved(self.corner.inverse(), self.warp.undo(places))
        return np.asarray(self.gone.at(points, True) > -np.inf)
