"""Where a lidar was during a scan: by tf2, else by `odom` and the lidar's mount."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from nav_msgs.msg import Odometry
from rclpy.time import Time

from ...errors import InputError
from ...grid.pose import Pose
from ...grid.scans.track import Fix, Track
from ...parameters.scan_to_patch import ScanSettings
from ..common.frames import HAS_TF, Frames, Transform, frame_name
from ..common.messages import best_effort, planar, seconds, take_waiting
from ..common.node import GRACE, PackageNode
from ..common.subscribe import AnyQos

_QUEUE = 200  # odometry messages between two polls: a second's worth at 200 Hz
_ROUNDING = 0.0, -3e-7, 3e-7  # seconds; a float holds today's date to within 2.4e-7


class LidarPath(NamedTuple):
    """The lidar's poses in `frame`, at even steps through a scan."""

    frame: str
    path: list[Pose]
    mount: Transform  # of the lidar on the robot's base
    doubt: str = ""  # why the poses may be wrong
    guessed: bool = False  # whether the mount is a guess


class Locator:
    """Listens to tf2 and `odom`. Call `poll` before a scan's arrival is timed, or it is placed."""

    def __init__(self, node: PackageNode, settings: ScanSettings) -> None:
        self._node, self._given = node, settings.sensor_pose
        self._team_frame = frame_name(settings.frame_id, "map")
        self._frames, self.track = Frames(node), Track()
        self._odom_frame, self._base = "odom", "base_link"
        self._unmounted_since = self._untimed_since = math.inf
        self._frames.listen()
        self._odom = AnyQos(node, Odometry, "odom", self._on_odom, best_effort(_QUEUE))
        node.poll_only(self._odom.subscriptions[0])  # which saves 4% of a core at 50 Hz

    def poll(self) -> None:
        """Take in the odometry that has arrived."""
        take_waiting(self._odom.subscriptions[0], self._on_odom, _QUEUE)

    def _on_odom(self, message: Odometry) -> None:
        try:
            pose = planar(message.pose.pose.position, message.pose.pose.orientation)
        except InputError as error:
            self._node.warn("odom", f"dropped an odom message: {error}")
            return
        frame = frame_name(message.header.frame_id, self._team_frame)
        if frame != self._odom_frame:
            self.track = Track()
        self._odom_frame, self._base = frame, frame_name(message.child_frame_id, "base_link")
        self.track.add(Fix(seconds(message.header.stamp), pose, time.monotonic()))

    def locate(
        self, lidar: str, stamps: Sequence[float], arrived: float, *, late: bool
    ) -> LidarPath | None:
        """Place a scan, or return None if it should wait. Raises InputError if it cannot be placed.

        A scan that is `late` has waited long enough for a pose as new as itself.
        """
        if lidar != self._team_frame and (newest := self._frames.lookup(self._team_frame, lidar)):
            return self._by_tf(lidar, stamps, newest, arrived, late=late)

        bases = self.track.path(stamps, arrived, late=late)
        if bases is None:
            if not late:
                return None
            raise InputError(
                f"no pose for it: nothing recent on odom, and for '{self._team_frame}' "
                f"and '{lidar[:100]}' {Frames.why_not()}"
            )
        mount, doubt = self._mount(lidar), ""
        if mount is None:
            self._unmounted_since = min(self._unmounted_since, arrived)
            if HAS_TF and time.monotonic() - self._unmounted_since < GRACE:
                return None  # rather than draw walls at the wrong angle while tf starts up
            mount = Transform(Pose())
            doubt = (
                f"the scans are in frame '{lidar[:100]}' and odom follows '{self._base[:100]}', "
                f"but {Frames.why_not()}; the map is wrong unless the lidar is at the base and "
                "faces forward. Publish the transform or set sensor_pose"
            )
        path = [base.compose(mount.pose) for base in bases]
        return LidarPath(self._odom_frame, path, mount, doubt, guessed=bool(doubt))

    def _mount(self, lidar: str) -> Transform | None:
        found = self._frames.lookup(self._base, lidar)
        if not self._given:
            return found
        x, y, yaw, *roll = self._given
        upside_down = math.cos(roll[0]) < 0 if roll else bool(found and found.upside_down)
        return Transform(Pose(x, y, yaw), upside_down)

    def _by_tf(
        self, lidar: str, stamps: Sequence[float], newest: Transform, arrived: float, *, late: bool
    ) -> LidarPath | None:
        path = self._path(self._team_frame, lidar, stamps)
        if path is None and not late:
            return None
        mount = self._frames.lookup(self._base, lidar) or self._mount(lidar)
        # A slow localiser holds back the whole chain. Its last correction is still good.
        if path is None and (correction := self._frames.lookup(self._team_frame, self._odom_frame)):
            local = self._path(self._odom_frame, lidar, stamps)
            if local is None and mount and (bases := self.track.path(stamps, arrived, late=True)):
                local = [base.compose(mount.pose) for base in bases]
            path = local and [correction.pose.compose(pose) for pose in local]
        path = path or self._path(self._team_frame, lidar, stamps[:1])
        self._untimed_since = math.inf if path else min(self._untimed_since, arrived)
        doubt = ""
        if arrived - self._untimed_since >= GRACE:
            doubt = (
                f"tf2 has no pose of '{lidar[:100]}' in '{self._team_frame}' at the scans' stamps, "
                "so the newest is used; check that tf is still published, and on the same clock"
            )
        mount = Transform(mount.pose if mount else Pose(), newest.upside_down)
        return LidarPath(self._team_frame, path or [newest.pose], mount, doubt)

    def _path(self, frame: str, lidar: str, stamps: Sequence[float]) -> list[Pose] | None:
        path = []
        for stamp in stamps:
            # A float's rounding must not put a scan just outside the transforms that tf2 has.
            tries = (self._frames.lookup(frame, lidar, _stamp(stamp + e)) for e in _ROUNDING)
            if not (found := next(filter(None, tries), None)):
                return None
            path.append(found.pose)
        return path


def _stamp(time_: float) -> Any:
    return Time(nanoseconds=min(max(0, round(time_ * 1e9)), 2**31 * 10**9 - 1)).to_msg()
