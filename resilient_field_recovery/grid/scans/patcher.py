"""A real robot's patch, from scans whose times and poses cannot be taken on trust."""

from collections.abc import Sequence

from ..cells import Box, Grid
from ..pose import Pose, cell_at
from .jumps import Jumps
from .mapper import Agreement, Scan, ScanMapper
from .timing import Timing
from .track import Fix


class Patcher:
    """Maps a square of `side` cells around the lidar."""

    def __init__(self, resolution: float, side: int, memory: float) -> None:
        self._resolution, self._side = resolution, side
        self._mapper = ScanMapper(resolution, memory)
        self.clear()

    def clear(self) -> None:
        """Start afresh, as when the poses begin to come in another frame."""
        self._mapper.clear()
        self._jumps, self._timing = Jumps(), Timing()

    def add(self, scan: Scan, stamps: Sequence[float], poses: Sequence[Pose], now: float) -> bool:
        """Take in a scan, with the lidar's poses at the times that its driver states.

        Returns whether the pose has just jumped, so that the patch holds this scan alone.
        """
        centre, *_ = [cell_at(pose.x, pose.y, self._resolution) for pose in poses]

        # Where the lidar really was during the sweep.
        first, *later = path = self._timing.path(scan, stamps, poses)

        def fit(pose: Pose) -> Agreement:
            shift = pose.compose(first.inverse())
            return self._mapper.fit(scan, [shift.compose(each) for each in path], now)

        # What was mapped before a jump in the localisation would stay as a ghost.
        void = bool(scan.returns().any()) and self._jumps.void(Fix(stamps[0], first, now), fit)
        if void:
            self._mapper.clear()

        self._mapper.add(scan, first, Box.around(centre, self._side), now, later)
        return void

    def patch(self, now: float) -> Grid:
        """The levels -1, 0 and 100."""
        return self._mapper.patch(now)
