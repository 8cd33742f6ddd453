"""The scan_to_patch node: a lidar and a pose in, a robot's patch out."""

import math
import time
from collections import deque
from typing import Any, NamedTuple

from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan

from ..errors import InputError
from ..grid.cells import Box
from ..grid.pose import Pose, cell_at, exact_resolution
from ..grid.scans import ScanMapper
from .frames import Frames, Transform, frame_name
from .laser import scan_of
from .messages import best_effort, grid_message, latched, planar, seconds
from .node import Options, PackageNode
from .scan_settings import ScanSettings
from .subscribe import subscribe_to_odom

_WAIT = 0.3  # seconds a scan waits for a pose as new as itself
_GAP = 1.0  # seconds between two stamps, beyond which they are not taken to be on one clock
_STALE = 5.0  # seconds after which a pose is no longer used


class _Fix(NamedTuple):
    stamp: float
    pose: Pose


class ScanToPatchNode(PackageNode):
    """Places each `scan` by tf2, else by `odom`, and publishes `patch`."""

    def __init__(self, options: Options) -> None:
        super().__init__("scan_to_patch", options)
        self._settings = settings = self.settle(ScanSettings)
        self._side, self._resolution = settings.side, exact_resolution(settings.resolution)
        self._team_frame = frame_name(settings.frame_id, "map")
        self._frames = Frames(self)
        self._fixes: deque[_Fix] = deque(maxlen=400)
        self._odom_frames = self._team_frame, "base_link"
        self._odom_at = -math.inf
        self._waiting: deque[tuple[Any, float]] = deque(maxlen=32)
        self._mapper, self._frame = ScanMapper(self._resolution), ""
        self._publisher = self.create_publisher(OccupancyGrid, "patch", latched())
        self.create_subscription(LaserScan, "scan", self._on_scan, best_effort(5))
        subscribe_to_odom(self, self._on_odom, 20)
        self.every(1 / settings.rate, self._publish)

    def _on_odom(self, message: Odometry) -> None:
        try:
            pose = planar(message.pose.pose.position, message.pose.pose.orientation)
        except InputError as error:
            self.warn("odom", f"dropped an odom message: {error}")
            return
        stamp = seconds(message.header.stamp)
        while self._fixes and stamp <= self._fixes[-1].stamp:  # a repeat, or the clock jumped back
            self._fixes.pop()
        self._fixes.append(_Fix(stamp, pose))
        self._odom_at = time.monotonic()
        self._odom_frames = (
            frame_name(message.header.frame_id, self._team_frame),
            frame_name(message.child_frame_id, "base_link"),
        )

    def _on_scan(self, message: LaserScan) -> None:
        self._waiting.append((message, time.monotonic()))
        self._drain()

    def _drain(self) -> None:
        while self._waiting:
            message, arrived = self._waiting[0]
            late = time.monotonic() - arrived >= _WAIT
            placed = self._locate(message, late=late)
            if placed is None and not late:
                return
            self._waiting.popleft()
            try:
                if placed is None:
                    raise InputError(
                        f"no pose for it: nothing recent on odom, and for '{self._team_frame}' "
                        f"and '{message.header.frame_id[:100]}' {Frames.why_not()}"
                    )
                self._add(message, *placed, arrived)
            except InputError as error:
                self.warn("scan", f"dropped a scan: {error}")

    def _locate(self, message: LaserScan, *, late: bool) -> tuple[str, Transform] | None:
        """The lidar's pose when it scanned, and the frame that the pose is in."""
        lidar, stamp = frame_name(message.header.frame_id, "laser"), message.header.stamp
        if lidar != self._team_frame and (latest := self._frames.lookup(self._team_frame, lidar)):
            exact = self._frames.lookup(self._team_frame, lidar, stamp)
            return (self._team_frame, exact or latest) if exact or late else None
        base = self._odom_pose(seconds(stamp), late=late)
        if base is None:
            return None
        mount = self._frames.lookup(self._odom_frames[1], lidar) or Transform(Pose())
        if self._settings.sensor_pose:
            mount = mount._replace(pose=Pose(*self._settings.sensor_pose))
        return self._odom_frames[0], mount._replace(pose=base.compose(mount.pose))

    def _odom_pose(self, stamp: float, *, late: bool) -> Pose | None:
        """Interpolate odometry, since a turning robot's newest pose would smear its walls."""
        if not self._fixes or time.monotonic() - self._odom_at > _STALE:
            return None
        after = self._fixes[-1]
        if not self._fixes[0].stamp - _GAP <= stamp <= after.stamp + _GAP:
            return after.pose
        if stamp > after.stamp:
            return after.pose if late else None
        for before in reversed(self._fixes):
            if before.stamp <= stamp:
                span = after.stamp - before.stamp
                return before.pose.toward(after.pose, (stamp - before.stamp) / span if span else 0)
            after = before
        return after.pose

    def _add(self, message: LaserScan, frame: str, lidar: Transform, now: float) -> None:
        scan = scan_of(message)
        if lidar.upside_down:
            scan = scan._replace(angles=-scan.angles)
        if not self._settings.clear_on_miss:
            scan = scan._replace(reach=0.0)
        box = Box.around(cell_at(lidar.pose.x, lidar.pose.y, self._resolution), self._side)
        if frame != self._frame:
            self._mapper, self._frame = ScanMapper(self._resolution, self._settings.memory), frame
        self._mapper.add(scan, lidar.pose, box, now)

    def _publish(self) -> None:
        self._drain()
        # Also while the lidar is silent, so that what it saw is forgotten in time.
        if self._frame:
            patch, stamp = self._mapper.patch(time.monotonic()), self.get_clock().now().to_msg()
            self._publisher.publish(grid_message(patch, self._resolution, self._frame, stamp))
