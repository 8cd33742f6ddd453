"""The robot's own map, where it is in that, and the ages of its readings."""

from typing import NamedTuple

from ..grid.ages import UNDATED, Ages
from ..grid.cells import Grid
from ..grid.pose import Pose
from ..grid.resample import Raster, resample
from ..merging.canvas import box_around
from ..merging.footprints import Trail
from ..merging.versions import Version
from ..voting.dating import Changes, Views
from ..voting.timeline import SLACK


class Dated(NamedTuple):
    """One version of the own map, with the times of its changes."""

    version: Version
    changes: Changes

    @classmethod
    def first(cls, version: Version, ages: Ages = UNDATED) -> "Dated":
        """A map from before this start, with the ages that were stored."""
        raster = version.raster
        return cls(version, Changes.of(_upright(raster), raster.resolution, ages))

    @classmethod
    def after(cls, last: "Dated | None", version: Version, now: float) -> "Dated":
        raster, changes = version.raster, Changes(version.raster.resolution)
        if last and version is last.version:
            return last
        if last and last.version.restarts == version.restarts:
            changes = last.changes if last.changes.resolution == raster.resolution else changes
        redrawn = bool(last and last.version.generation != version.generation)
        return cls(version, changes.read(_upright(raster), now, redrawn=redrawn))


def _upright(raster: Raster) -> Grid:
    return resample(raster, box_around(raster, raster.resolution), raster.resolution)


class Lookout:
    """Follows the robot through its map. `views` and `trail` are replaced whole."""

    def __init__(self, view_range: float) -> None:
        self._range, self._restarts = view_range, -1
        self._views, self.trail = Views(view_range), Trail()

    @property
    def views(self) -> Ages:
        return self._views.ages

    def step(self, own: Dated, pose: Pose | None, now: float, measured: float) -> None:
        """What it sees counts from the next patch, which was last `measured` at this time. SLAM may
        send none while nothing changes, so it also counts once one is overdue."""
        if own.version.restarts != self._restarts:
            self._views, self.trail = Views(self._range), Trail().begun(now)
            self._restarts = own.version.restarts
        self.trail = self.trail.to(pose and complex(pose.x, pose.y), now)
        # The trail's last point, since that does not wander while the robot stands.
        point, changes = pose and complex(self.trail.points[-1]), own.changes
        self._views.look(changes.patch, changes.resolution, point, now, max(measured, now - SLACK))
