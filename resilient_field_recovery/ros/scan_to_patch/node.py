"""The scan_to_patch node: a lidar and a pose in, a robot's patch out."""

import math
import time
from collections import deque

from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

from ...errors import InputError
from ...grid.cells import NOTHING
from ...grid.footprint import with_footprint
from ...grid.pose import exact_resolution
from ...grid.scans.mapper import Scan
from ...grid.scans.patcher import Patcher
from ...parameters.scan_to_patch import ScanSettings
from ..common.frames import frame_name
from ..common.messages import best_effort, grid_message, latched
from ..common.node import Options, PackageNode
from .laser import scan_of, sweep_of, without_body
from .lidar_watch import LidarWatch
from .locator import LidarPath, Locator

# Seconds a scan waits for a pose as new as its last beam. A TurtleBot 4's comes up to 0.45 s later.
_WAIT = 0.5


class ScanToPatchNode(PackageNode):
    """Places each `scan` by tf2, else by `odom`, and publishes `patch`."""

    def __init__(self, options: Options) -> None:
        super().__init__("scan_to_patch", options)
        self._settings = settings = self.gather(ScanSettings)
        self._resolution = exact_resolution(settings.resolution)
        self._waiting: deque[tuple[Scan, str, list[float], float]] = deque(maxlen=128)
        self._patcher = Patcher(self._resolution, settings.side, settings.memory)
        self._last: LidarPath | None = None
        self._seen_at, self._jumping = -math.inf, False
        self._publisher = self.create_publisher(OccupancyGrid, "patch", latched())
        self._locator, self._watch = Locator(self, settings), LidarWatch(self)
        self.create_subscription(LaserScan, "scan", self._on_scan, best_effort(20))
        self.every(1 / settings.rate, self._publish)

    def _on_scan(self, message: LaserScan) -> None:
        self._locator.poll()
        self._watch.heard()
        lidar = frame_name(message.header.frame_id, "laser")
        try:
            self._waiting.append((scan_of(message), lidar, sweep_of(message), time.monotonic()))
        except InputError as error:
            self._watch.dropped(str(error))
            self.warn("dropped", f"dropped a scan: {error}")
        self._drain()

    def _drain(self) -> None:
        while self._waiting:
            scan, lidar, stamps, arrived = self._waiting[0]
            late = time.monotonic() - arrived >= _WAIT
            try:
                placed = self._locator.locate(lidar, stamps, arrived, late=late)
                if placed is None:
                    return
                self._add(scan, stamps, placed, arrived)
            except InputError as error:
                self._watch.dropped(str(error))
            self._waiting.popleft()

    def _add(self, scan: Scan, stamps: list[float], placed: LidarPath, arrived: float) -> None:
        # Keep only what the scan says of the world.
        if placed.mount.upside_down:
            scan = scan._replace(angles=-scan.angles)
        if not self._settings.clear_on_miss:
            scan = scan._replace(reach=0.0)
        scan = without_body(scan, placed.mount.pose, self._settings.robot_radius)

        # Cells that were placed in another frame, or by a guess, would stay as ghosts.
        if self._last and (self._last.frame, self._last.guessed) != (placed.frame, placed.guessed):
            self._patcher.clear()
        jumping = self._patcher.add(scan, stamps, placed.path, arrived)
        if jumping and not self._jumping:
            self.get_logger().info("the robot's pose has jumped, so the patch starts afresh")
        self._jumping = jumping
        blind = not scan.returns().any()
        self._last, self._seen_at = placed, self._seen_at if blind else arrived
        self._watch.mapped(placed.doubt, blind=blind)

    def _publish(self) -> None:
        self._locator.poll()
        self._drain()
        if self._last is None:
            return
        # Also while the lidar is silent, so that what it saw is forgotten in time.
        now, stamp = time.monotonic(), self.get_clock().now().to_msg()
        patch, radius = self._patcher.patch(now), self._settings.robot_radius
        if radius and now - self._seen_at <= self._settings.memory:
            base = self._last.path[-1].compose(self._last.mount.pose.inverse())
            patch = with_footprint(patch, NOTHING, (base.x, base.y), radius, self._resolution)
        self._publisher.publish(grid_message(patch, self._resolution, self._last.frame, stamp))
