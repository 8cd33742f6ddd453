"""Small worlds drawn by hand, for the explorer. Lengths are metres, and a point is x + iy."""

import numpy as np

from resilient_field_recovery.exploring.explorer import Explorer, Scene
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster

CELL = 0.05
FREE, WALL, UNKNOWN = 0, 100, -1
MIDDLE = 9 + 1.5j  # of the hall; a little nearer to the west end


def painted(levels, *boxes):
    """A copy with boxes of (level, x from, x to, y from, y to)."""
    levels = levels.copy()
    for level, *edges in boxes:
        left, right, low, high = (round(edge / CELL) for edge in edges)
        levels[low:high, left:right] = level
    return levels


def hall(length=20.0, width=3.0, *boxes):
    """Floor with walls of 10 cm round it."""
    levels = np.full((round(width / CELL), round(length / CELL)), WALL, np.int8)
    return painted(levels, (FREE, 0.1, length - 0.1, 0.1, width - 0.1), *boxes)


def open_ended(west=True, east=True, *boxes):
    """A hall of 20 x 3 m whose last 2 m are unknown, at either end."""
    ends = [(UNKNOWN, 0, 2, 0, 3)] * west + [(UNKNOWN, 18, 20, 0, 3)] * east
    return hall(20, 3, *ends, *boxes)


def raster(levels):
    return Raster(levels, CELL, Pose())


class Trial:
    """An explorer on a map that the test changes. The robot drives straight at its goal at 1 m/s,
    unless it is `stuck`."""

    def __init__(self, explorer, levels, at):
        self.explorer, self.map, self.at = explorer, raster(levels), at
        self.now, self.stuck, self.mates, self.doubts = 0.0, False, {}, []
        self.errands, self.statuses, self.path = [], [], [at]

    def run(self, seconds, each=lambda: None):
        """Or until it becomes `done`. Returns the goal at the end, if there is one."""
        explorer, end, done = self.explorer, self.now + seconds, self.explorer.status == "done"
        while self.now < end and (done or explorer.status != "done"):
            each()
            pose = Pose(self.at.real, self.at.imag)
            explorer.step(self.now, Scene(self.map, pose, self.mates, self.doubts))
            if (errand := explorer.errand) and errand not in self.errands[-1:]:
                self.errands.append(errand)
            if explorer.status not in self.statuses[-1:]:
                self.statuses.append(explorer.status)
            if errand and not self.stuck and (gap := abs(errand.point - self.at)) > 0.1:
                self.at += (errand.point - self.at) * min(1, 0.5 / gap)
                self.path.append(self.at)
            self.now += 0.5
        return explorer.errand and explorer.errand.point

    def goals(self, purpose):
        return [errand.point for errand in self.errands if errand.purpose == purpose]


def trial(levels, at=MIDDLE, name="b", **options):
    return Trial(Explorer(name, **options), levels, at)
