"""A robot's `patch` and `odom`, checked, placed in the team's frame and put on its lattice."""

from collections.abc import Callable
from dataclasses import replace

from nav_msgs.msg import OccupancyGrid, Odometry

from ..errors import InputError
from ..grid.cells import NOTHING, Box, Grid
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, resample
from .frames import Frames, frame_name
from .messages import planar, raster_of
from .node import PackageNode
from .parameters import RobotSettings
from .subscribe import subscribe_to_grid, subscribe_to_odom


class Intake:
    """Keeps the last good patch and position. A bad message is dropped and changes nothing."""

    def __init__(
        self, node: PackageNode, settings: RobotSettings, wake: Callable[[], None]
    ) -> None:
        self._node, self._settings, self._wake = node, settings, wake
        self._target = frame_name(settings.frame_id, "map")
        self._frames = Frames(node)
        self._offered: tuple[str, Raster] | None = None  # the newest, which may lack a transform
        self._patch: tuple[str, Raster] | None = None
        self._odom: tuple[str, Pose] | None = None
        self._origin = Pose()
        self._centre: tuple[int, int] | None = None
        self.problem = "waiting for a patch"
        subscribe_to_grid(node, "patch", self._on_patch)
        if not node.options.lean:
            subscribe_to_odom(node, self._on_odom, 1)

    def _on_patch(self, message: OccupancyGrid) -> None:
        try:
            raster = raster_of(message)
            cell_at(*raster.centre(), self._settings.resolution)
        except InputError as error:
            self._refuse(f"dropped a patch: {error}")
            return
        self._offered = frame_name(message.header.frame_id, self._target), raster
        self._wake()

    def _on_odom(self, message: Odometry) -> None:
        try:
            pose = planar(message.pose.pose.position, message.pose.pose.orientation)
            self._odom = frame_name(message.header.frame_id, self._target), pose
        except InputError as error:
            self._node.warn("odom", f"dropped an odom message: {error}")

    def _refuse(self, problem: str) -> None:
        self.problem = problem
        self._node.warn("".join(filter(str.isalpha, problem))[:30], problem)

    def news(self) -> tuple[Grid, tuple[int, int]] | None:
        """The patch (levels) and the window's centre, if either has changed."""
        anchored = self._patch is None or self._patch[0] == self._target
        if anchored and not self._offered and not self._odom:
            return None
        resolution, fresh = self._settings.resolution, False
        if self._offered:
            frame, _ = self._offered
            if self._placement(frame) is None:
                self._refuse(f"refused a patch: {self._unplaced(frame)}")
            else:
                self._patch, self._offered, self.problem, fresh = self._offered, None, "", True
        raster = None
        if self._patch:  # placed anew each round, since a SLAM frame may be corrected
            frame, raster = self._patch
            placement = self._placement(frame)
            if placement is not None and placement.compose(raster.origin) != self._origin:
                self._origin, fresh = placement.compose(raster.origin), True
            raster = replace(raster, origin=self._origin)
        point = self._position() or (raster.centre() if raster else None)
        try:
            centre = cell_at(*point, resolution) if point else None
        except InputError as error:
            self._node.warn("odom", f"cannot move the window: {error}")
            centre = self._centre
        if centre is None or (centre == self._centre and not fresh):
            return None
        self._centre = centre
        window = Box.around(centre, self._settings.side)
        return resample(raster, window, resolution) if raster else NOTHING, centre

    def _position(self) -> tuple[float, float] | None:
        if self._odom is None:
            return None
        frame, pose = self._odom
        placement = self._placement(frame)
        if placement is None:
            self._node.warn("odom", f"ignoring odom: {self._unplaced(frame)}")
            return None
        return placement.apply(pose.x, pose.y)

    def _placement(self, frame: str) -> Pose | None:
        """Where `frame` lies in the team's frame: by tf2, else by the start pose."""
        if found := self._frames.lookup(self._target, frame):
            return found.pose
        if not self._settings.start_pose:
            return None
        # The start pose places the patch's frame; tf2 may still relate odom's frame to that.
        own = self._offered or self._patch
        inner = self._frames.lookup(own[0], frame) if own else None
        return Pose(*self._settings.start_pose).compose(inner.pose if inner else Pose())

    def _unplaced(self, frame: str) -> str:
        return (
            f"it is in frame '{frame[:100]}', the team's is '{self._target}', and "
            f"{Frames.why_not()}; publish a transform or set start_pose"
        )
