"""A robot's `patch` and `odom`, checked, placed in the team's frame and put on its lattice."""

import time
from dataclasses import replace

from nav_msgs.msg import OccupancyGrid, Odometry

from ...errors import InputError
from ...grid.cells import NOTHING, Box, Grid
from ...grid.pose import Pose, cell_at
from ...grid.resample import Raster, resample
from ...parameters.robot import RobotSettings
from ..common.frames import HAS_TF, frame_name
from ..common.messages import planar, raster_of
from ..common.node import GRACE, PackageNode
from ..common.subscribe import subscribe_to_grid, subscribe_to_odom
from .team_frame import TeamFrame

Point = tuple[float, float]


class Intake:
    """Keeps the last good patch and position. A bad message is dropped and changes nothing."""

    def __init__(self, node: PackageNode, settings: RobotSettings) -> None:
        self._node, self._settings = node, settings
        self.placement = TeamFrame(node, settings)
        self._target = self.placement.target
        self._offered: tuple[str, Raster] | None = None  # the newest, which may lack a transform
        self._patch: tuple[str, Raster] | None = None
        self._odom: tuple[str, Pose] | None = None
        self._origin = Pose()
        self._centre: tuple[int, int] | None = None
        self._refusal, self._blank = "", "waiting for a patch"
        self._missing = {"readings": time.monotonic()}  # since when each has been waited for
        self._noted = False
        subscribe_to_grid(node, "patch", self._on_patch)
        if not node.options.lean:
            subscribe_to_odom(node, self._on_odom, 1)

    def _on_patch(self, message: OccupancyGrid) -> None:
        frame = frame_name(message.header.frame_id, self._target)
        try:
            raster = raster_of(message)
            cell_at(*raster.centre(), self._settings.resolution)
            self.placement.adopt(frame)
        except InputError as error:
            self._refuse(f"dropped a patch: {error}")
            return
        self._offered = frame, raster

    def _on_odom(self, message: Odometry) -> None:
        try:
            pose = planar(message.pose.pose.position, message.pose.pose.orientation)
            self._odom = frame_name(message.header.frame_id, self._target), pose
        except InputError as error:
            self._node.warn("odom", f"dropped an odom message: {error}")

    def _refuse(self, problem: str) -> None:
        self._refusal = problem
        self._node.warn("".join(filter(str.isalpha, problem))[:30], problem)

    def _overdue(self, what: str) -> bool:
        now = time.monotonic()
        return now - self._missing.setdefault(what, now) >= GRACE

    def problem(self) -> str | None:
        """Why the robot has no readings, or old ones. None while its first may be on the way."""
        if self._refusal or not self._blank:
            return self._refusal
        if not self._overdue("readings"):
            return None
        if self._patch and not self._node.options.lean:
            self._node.warn("blank", self._blank)
        return self._blank

    def news(self) -> tuple[Grid, tuple[int, int]] | None:
        """The patch (levels) and the window's centre, if either has changed."""
        anchored = self._patch is None or self._patch[0] == self._target
        if anchored and not self._offered and not self._odom:
            return None
        resolution, fresh, raster = self._settings.resolution, self._accept(), None
        if self._patch and self.placement.withdrawn(self._patch[0]):
            self._refuse(f"refused a patch: {self.placement.why_not(self._patch[0])}")
            self._offered, self._patch, fresh = self._offered or self._patch, None, True
        if self._patch:  # placed anew each round, since a SLAM frame may be corrected
            frame, raster = self._patch
            placement = self.placement.likely(frame)
            if placement is not None and placement.compose(raster.origin) != self._origin:
                self._origin, fresh = placement.compose(raster.origin), True
            raster = replace(raster, origin=self._origin)
        point = self._position() or (raster.centre() if raster else None)
        try:
            centre = cell_at(*point, resolution) if point else self._centre
        except InputError as error:
            self._node.warn("odom", f"cannot move the window: {error}")
            centre = self._centre
        if centre is None or (centre == self._centre and not fresh):
            return None
        self._centre = centre
        if raster is None:
            return NOTHING, centre
        readings = resample(raster, Box.around(centre, self._settings.side), resolution)
        self._note_blank(raster, readings)
        return readings, centre

    def _accept(self) -> bool:
        """Make the newest patch the one that counts, if it can be placed."""
        if not self._offered:
            return False
        frame, _ = self._offered
        if self.placement.likely(frame) is None:
            if self._patch or not HAS_TF or self._overdue("the first patch's transform"):
                self._refuse(f"refused a patch: {self.placement.why_not(frame)}")
            return False
        self._patch, self._offered, self._refusal = self._offered, None, ""
        return True

    def _note_blank(self, raster: Raster, readings: Grid) -> None:
        if readings.cells.max() >= 0:
            self._blank, self._missing["readings"] = "", -GRACE
        elif raster.levels.max() < 0:
            self._blank = "every cell of the patch is unknown; check the lidar"
        else:
            self._blank = "the patch has no known cell in the window; check odom and its frame"

    def _position(self) -> Point | None:
        if self._odom is None:
            return None
        frame, pose = self._odom
        if (placement := self.placement.likely(frame)) is not None:
            self._missing.pop("odom's transform", None)
            return placement.apply(pose.x, pose.y)
        if self._patch and self._overdue("odom's transform"):
            self._ignore_odom(self._patch[1], f"ignoring odom: {self.placement.why_not(frame)}")
        return None

    def _ignore_odom(self, patch: Raster, text: str) -> None:
        """Without tf2 odom's frame is seldom placed, which costs nothing while the patch fits."""
        settings = self._settings
        fits = max(patch.levels.shape) * patch.resolution < settings.window + settings.resolution
        if HAS_TF or settings.robot_radius or not fits:
            self._node.warn("odom", text)
        elif not self._noted:
            self._noted = True
            self._node.get_logger().info(text)

    def body(self) -> tuple[Point, float] | None:
        """The robot's position, and the radius around it that is surely the robot itself."""
        if self._node.options.lean:
            return None
        placement = self.placement
        bases = [(f"{self._node.robot}/base_link", Pose()), ("base_link", Pose())]
        for frame, pose in [self._odom, *bases] if self._odom else bases:
            if (known := placement.known(frame)) is not None:
                return known.apply(pose.x, pose.y), self._settings.robot_radius
        if self._odom and (guess := placement.likely(self._odom[0])) is not None:
            return guess.apply(self._odom[1].x, self._odom[1].y), 0.0  # it may have drifted
        return None
